// adder/mixer.hpp behind a C interface, for ctypes.

#include "mixer.hpp"

using powerctl_ros::Mixer;

extern "C" {

Mixer * create(double limit, double slew) { return new Mixer(limit, slew); }

void destroy(Mixer * mixer) { delete mixer; }

void receive(Mixer * mixer, double time, double from, double until, const double * knots, int count)
{
  mixer->receive({time, from, until, {knots, knots + count}});
}

void allow(Mixer * mixer, double most) { mixer->allow(most); }

void play(Mixer * mixer, double t, double reading, bool enabled)
{
  mixer->play(t, reading, enabled);
}

double mix(Mixer * mixer, double command, double period) { return mixer->mix(command, period); }

void release(Mixer * mixer) { mixer->release(); }
}
