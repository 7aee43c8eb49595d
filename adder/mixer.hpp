// The adder's core, with no ROS in it. It does what control/hold.py and control/mixer.py do
// to a push, and test/control/test_adder.py holds it to them. It keeps the same two rules:
//
// 1. What is sent is the command plus a push that is no larger than its limit.
// 2. A push ends unless fresh, good samples keep it alive.

#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <deque>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

namespace powerctl_ros
{

constexpr double kNever = std::numeric_limits<double>::infinity();

// Straight lines through `knots`, which are evenly spread from `apply_at` to `valid_until`.
// A level has two equal knots. `time` is that of the sample which it answers.
struct Push
{
  double time = -kNever, apply_at = -kNever, valid_until = -kNever;
  std::vector<double> knots;

  double at(double t) const
  {
    if (!(apply_at <= t && t < valid_until) || knots.size() < 2) {
      return 0.0;
    }
    const double pieces = static_cast<double>(knots.size() - 1);
    const double place = (t - apply_at) / (valid_until - apply_at) * pieces;
    const double whole = std::min(std::floor(place), pieces - 1);
    const auto k = static_cast<std::size_t>(whole);
    return knots[k] + (place - whole) * (knots[k + 1] - knots[k]);
  }
};

// Pushes are played in the samples' time, so the sensor's clock need not be the manager's.
// One thread may call `receive`, `allow` and `play`, and another `mix` and `release`.
// Those two neither lock nor allocate.
class Mixer
{
public:
  // No push is larger than `limit`, or changes faster than `slew` in a second.
  Mixer(double limit, double slew) : limit_(limit), slew_(slew) {}

  // Schedule a push. It replaces whatever was scheduled at or after its time.
  void receive(Push push)
  {
    const double sum = std::accumulate(
      push.knots.begin(), push.knots.end(), push.time + push.apply_at + push.valid_until);
    if (!std::isfinite(sum) || push.time > now_ + kLongestLead || push.time < heard_at_) {
      return;
    }
    heard_at_ = push.time;
    while (!pending_.empty() && pending_.back().apply_at >= push.apply_at) {
      pending_.pop_back();
    }
    if (pending_.size() > kMostPending) {
      pending_.pop_front();
    }
    pending_.push_back(std::move(push));
  }

  // The supervisor's status.
  void allow(double most) { allowed_ = most > 0.0 ? most : 0.0; }

  // Take the sample at time `t`. Without a reading, a push runs on but none starts.
  void play(double t, double reading, bool enabled)
  {
    if (!(std::abs(t) < kLargest)) {
      return;
    }
    if (t < now_ - kJump) {
      pending_.clear();
      playing_ = Push();
      now_ = heard_at_ = fresh_stamp_ = -kNever;
    }
    if (!(t > now_)) {
      return;
    }
    if (std::abs(reading) < kLargest) {
      // Never on the sample that caused it: which of the two arrives first must not matter.
      while (!pending_.empty() && pending_.front().apply_at <= t && pending_.front().time < t) {
        playing_ = std::move(pending_.front());
        pending_.pop_front();
      }
      if (t - fresh_stamp_ >= kLeastAdvance) {
        if (t - fresh_stamp_ < kLongestSpacing) {
          patience_ = std::max(kSilence, kMissed * (t - fresh_stamp_));
        }
        fresh_stamp_ = t;
        ++samples_;
      }
    }
    now_ = t;
    const double wanted = playing_.at(t);
    wanted_ = enabled && !std::isnan(wanted) ? wanted : 0.0;
  }

  // What to send for `command`, `period` seconds after the last call.
  // The push fades once the samples stop, even if the manager's clock has stopped too.
  double mix(double command, double period)
  {
    period = period > 0.0 ? period : kLeastAdvance;
    const unsigned samples = samples_;
    silent_for_ = samples == seen_ ? silent_for_ + period : 0.0;
    seen_ = samples;
    const double most = silent_for_ > patience_ ? 0.0 : std::min(limit_, allowed_.load());
    const double wanted = std::clamp(wanted_.load(), -most, most);
    push_ = std::clamp(wanted, push_ - slew_ * period, push_ + slew_ * period);
    return std::isfinite(command + push_) ? command + push_ : command;
  }

  // Start again from no push, and wait for a new sample.
  void release()
  {
    push_ = 0.0;
    seen_ = samples_;
    silent_for_ = kNever;
  }

private:
  static constexpr double kSilence = 0.1;  // s without a sample, after which the push goes
  static constexpr double kMissed = 3.5;  // samples that must be missing too, for a slow sensor
  static constexpr double kLongestSpacing = 1.0;  // s; any longer is a gap
  static constexpr double kLeastAdvance = 0.001;  // s of the stamps, for a sample to be fresh
  static constexpr double kLargest = 1e12;  // beyond any real reading or stamp
  static constexpr double kLongestLead = 1.0;  // s; a stamp further ahead answers no sample
  static constexpr double kJump = 0.5;  // s; a sample that is earlier starts a new timeline
  static constexpr std::size_t kMostPending = 16;

  const double limit_, slew_;

  std::deque<Push> pending_;
  Push playing_;
  double now_ = -kNever, heard_at_ = -kNever, fresh_stamp_ = -kNever;

  std::atomic<double> wanted_{0.0}, allowed_{kNever}, patience_{kSilence};
  std::atomic<unsigned> samples_{0};

  unsigned seen_ = 0;
  double silent_for_ = kNever, push_ = 0.0;
};

}  // namespace powerctl_ros
