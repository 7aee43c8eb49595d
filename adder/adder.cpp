// A chainable controller that adds the damper's push to one command interface.
// docs/integration.md says how to wire it.

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "controller_interface/chainable_controller_interface.hpp"
#include "mixer.hpp"
#include "pluginlib/class_list_macros.hpp"
#include "powerctl_ros/msg/command.hpp"
#include "powerctl_ros/msg/compensation.hpp"
#include "powerctl_ros/msg/measurement.hpp"
#include "powerctl_ros/msg/plan.hpp"
#include "powerctl_ros/msg/supervision.hpp"
#include "realtime_tools/realtime_publisher.hpp"

namespace powerctl_ros
{
namespace
{

using controller_interface::CallbackReturn;
using controller_interface::interface_configuration_type;
using controller_interface::InterfaceConfiguration;
using controller_interface::return_type;

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

double seconds(const builtin_interfaces::msg::Time & stamp)
{
  return stamp.sec + stamp.nanosec / 1e9;
}

Push as_push(const msg::Plan & plan)
{
  const double time = seconds(plan.header.stamp);
  const double pieces = static_cast<double>(plan.pushes.size()) - 1;
  return {time, time, time + plan.step * pieces, plan.pushes};
}

Push as_push(const msg::Compensation & level)
{
  const double size = level.voltage;
  return {
    seconds(level.header.stamp), seconds(level.apply_at), seconds(level.valid_until), {size, size}};
}

}  // namespace

// NAME/JOINT/INTERFACE and the damper's topics -> JOINT/INTERFACE and `applied`.
class Adder : public controller_interface::ChainableControllerInterface
{
public:
  CallbackReturn on_init() override
  {
    auto_declare<std::string>("joint", "");
    auto_declare<std::string>("interface", "position");
    auto_declare<std::string>("damper", "");
    auto_declare<double>("max_push", 0.0);
    auto_declare<double>("slew", 0.0);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_configure(const rclcpp_lifecycle::State &) override
  {
    const auto node = get_node();
    joint_ = node->get_parameter("joint").as_string();
    interface_ = node->get_parameter("interface").as_string();
    const double limit = node->get_parameter("max_push").as_double();
    const double slew = node->get_parameter("slew").as_double();
    if (joint_.empty() || !(limit > 0.0 && slew > 0.0 && std::isfinite(limit + slew))) {
      RCLCPP_ERROR(
        node->get_logger(),
        "set 'joint', and set 'max_push' and 'slew' above 0, as for tune's --limit and --slew");
      return CallbackReturn::ERROR;
    }
    auto prefix = node->get_parameter("damper").as_string();
    if (!prefix.empty() && prefix.back() != '/') {
      prefix += '/';
    }

    // The callbacks own the mixer too, as one may still run while this is configured anew.
    const auto mixer = mixer_ = std::make_shared<Mixer>(limit, slew);
    const auto fresh = rclcpp::QoS(100).best_effort();
    subscriptions_ = {
      node->create_subscription<msg::Measurement>(
        prefix + "measurement", fresh,
        [mixer](const msg::Measurement & sample) {
          mixer->play(
            seconds(sample.header.stamp), sample.position,
            sample.state == msg::Measurement::ACTIVE);
        }),
      node->create_subscription<msg::Plan>(
        prefix + "push_plan", fresh,
        [mixer](const msg::Plan & plan) { mixer->receive(as_push(plan)); }),
      node->create_subscription<msg::Compensation>(
        prefix + "compensation", fresh,
        [mixer](const msg::Compensation & level) { mixer->receive(as_push(level)); }),
      node->create_subscription<msg::Supervision>(
        prefix + "supervision", rclcpp::QoS(1000).transient_local(),
        [mixer](const msg::Supervision & word) { mixer->allow(word.allowed); })};
    applied_ = std::make_unique<realtime_tools::RealtimePublisher<msg::Command>>(
      node->create_publisher<msg::Command>(prefix + "applied", 100));
    message_.reference = kUnknown;
    return CallbackReturn::SUCCESS;
  }

  InterfaceConfiguration command_interface_configuration() const override
  {
    return {interface_configuration_type::INDIVIDUAL, {joint_ + "/" + interface_}};
  }

  InterfaceConfiguration state_interface_configuration() const override
  {
    return {interface_configuration_type::NONE};
  }

  CallbackReturn on_activate(const rclcpp_lifecycle::State &) override
  {
    // The controller in front starts from this, and another may have moved the joint meanwhile.
    base_ = command_interfaces_[0].get_optional().value_or(kUnknown);
    mixer_->release();
    return reference_->set_value(base_) ? CallbackReturn::SUCCESS : CallbackReturn::ERROR;
  }

  CallbackReturn on_deactivate(const rclcpp_lifecycle::State &) override
  {
    // The controller in front may just have written its stop.
    read_reference();
    const bool left_plain = !std::isfinite(base_) || command_interfaces_[0].set_value(base_);
    // Otherwise a controller in front that is activated first would start from this stale value.
    const bool cleared = reference_->set_value(kUnknown);
    return left_plain && cleared ? CallbackReturn::SUCCESS : CallbackReturn::ERROR;
  }

protected:
  std::vector<hardware_interface::CommandInterface::SharedPtr>
  on_export_reference_interfaces_list() override
  {
    reference_ = std::make_shared<hardware_interface::CommandInterface>(
      std::string(get_node()->get_name()) + "/" + joint_, interface_);
    std::ignore = reference_->set_value(kUnknown);
    return {reference_};
  }

  return_type update_reference_from_subscribers(
    const rclcpp::Time &, const rclcpp::Duration &) override
  {
    return return_type::OK;
  }

  return_type update_and_write_commands(
    const rclcpp::Time & time, const rclcpp::Duration & period) override
  {
    read_reference();
    // With no controller in front, nothing is meant to push the joint. The reference is written
    // all the same: a controller that is restarted in one switch leaves this one unchained.
    const bool pushes = is_in_chained_mode() && std::isfinite(base_);
    if (!pushes) {
      mixer_->release();
    }
    const double total = mixer_->mix(base_, period.seconds());
    if (std::isfinite(total) && command_interfaces_[0].set_value(total) && pushes) {
      // The manager may have clamped it to the joint's limits.
      const double written = command_interfaces_[0].get_optional().value_or(total);
      const double push = total - base_;
      message_.voltage = written;
      message_.compensation = std::clamp(written - base_, std::min(push, 0.0), std::max(push, 0.0));
      message_.header.stamp = time;
      applied_->try_publish(message_);
    }
    return return_type::OK;
  }

private:
  // The last good one stands, as it would in the hardware.
  void read_reference()
  {
    const double value = reference_->get_optional().value_or(kUnknown);
    base_ = std::isfinite(value) ? value : base_;
  }

  std::string joint_, interface_;
  std::shared_ptr<Mixer> mixer_;
  std::vector<rclcpp::SubscriptionBase::SharedPtr> subscriptions_;
  std::unique_ptr<realtime_tools::RealtimePublisher<msg::Command>> applied_;
  hardware_interface::CommandInterface::SharedPtr reference_;
  msg::Command message_;
  double base_ = kUnknown;
};

}  // namespace powerctl_ros

PLUGINLIB_EXPORT_CLASS(powerctl_ros::Adder, controller_interface::ChainableControllerInterface)
