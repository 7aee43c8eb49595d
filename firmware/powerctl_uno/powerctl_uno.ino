// powerctl_ros on an Arduino Uno or Nano (ATmega328P, 16 MHz).
// Sensor, 0..5 V: A0. Output: PWM on D9, where full duty means 10 V at the amplifier's input.

#include <avr/wdt.h>

#include "powerctl_core.h"

static const uint8_t OUTPUT_PIN = 9;
static const uint16_t PWM_TOP = 999;  // 16 kHz, 10 mV a step
static const uint8_t MILLIVOLTS_PER_STEP = POWERCTL_MAX_MILLIVOLTS / (PWM_TOP + 1);

static powerctl_core core;

static void write_output(uint16_t millivolts) {
  // Carrying the remainder makes the mean exact to 1 mV.
  static uint8_t remainder = 0;
  millivolts += remainder;
  remainder = millivolts % MILLIVOLTS_PER_STEP;
  // The PWM is inverted, so that zero has no one-clock pulse.
  const uint16_t steps = millivolts / MILLIVOLTS_PER_STEP;
  OCR1A = steps > PWM_TOP ? 0 : PWM_TOP - steps;
}

// A hung sketch unpowers the coil and starts again. It does so without a hardware reset, because
// a Nano's old bootloader leaves the watchdog running and would then reset for ever.
ISR(WDT_vect, ISR_NAKED) {
  asm volatile("clr __zero_reg__");
  TCCR1A = 0;  // the pin goes back to its port, which is low
  UCSR0B = 0;
  asm volatile("jmp 0");
}

void setup() {
  MCUSR = 0;
  wdt_enable(WDTO_250MS);
  WDTCSR |= _BV(WDIE);  // the interrupt comes first, and the reset only if that is not served
  powerctl_init(&core);

  TCCR1A = _BV(COM1A1) | _BV(COM1A0) | _BV(WGM11);  // fast PWM up to ICR1, inverted
  TCCR1B = _BV(WGM13) | _BV(WGM12) | _BV(CS10);
  ICR1 = PWM_TOP;
  write_output(0);
  delay(10);  // OCR1A is buffered; let it load before the pin is driven
  pinMode(OUTPUT_PIN, OUTPUT);

  TCCR2A = _BV(WGM21);  // the sample clock: 16 MHz / 64 / 125
  TCCR2B = _BV(CS22);
  OCR2A = F_CPU / 64 / POWERCTL_RATE_HZ - 1;

  ADMUX = _BV(REFS0);  // A0 against 5 V
  ADCSRA |= _BV(ADSC);
  Serial.begin(1000000);
}

void loop() {
  // Bounded, so that a flood of bytes cannot hold up the tick and its time-out.
  for (uint8_t count = 0; count < POWERCTL_COMMAND_SIZE && Serial.available(); count++) {
    powerctl_receive(&core, Serial.read());
  }
  if (!(TIFR2 & _BV(OCF2A))) {
    return;
  }
  TIFR2 = _BV(OCF2A);
  wdt_reset();

  const uint16_t reading = ADC;  // converted since the last tick
  ADCSRA |= _BV(ADSC);
  uint8_t frame[POWERCTL_SAMPLE_SIZE];
  write_output(powerctl_tick(&core, reading << 6 | reading >> 4, frame));
  if (Serial.availableForWrite() >= POWERCTL_SAMPLE_SIZE) {
    Serial.write(frame, POWERCTL_SAMPLE_SIZE);
  }
}
