# A sign of life from one node of a machine's damper to the others.

string node    # its kind, such as estimator
bool starved   # its host does not give it the time that it needs
