"""The colours that still plots and reports share."""

BLUE, ORANGE, GREEN, GREY, RED = "#1f5fa8", "#d9730d", "#2e7d32", "#b5b5b5", "#b3261e"
