"""The parameters of each node. Descriptors, validation and the reference page come from here."""

from dataclasses import dataclass, field, fields, is_dataclass

from .declaration import OWN_CLASS, parameter

PAPERS_ESTIMATORS = ("gradient", "finite_time", "drem")
ESTIMATORS = ("window_fit", *PAPERS_ESTIMATORS)
LAWS = ("predictive", "delayed")
STREAMS = ("Float64", "Float64MultiArray", "Twist", "TwistStamped", "JointTrajectory")
ADDER = "adder"  # as a relay.type: the controller manager's adder takes the relay's place
COMMANDS = ("speed", "position", "effort")
SHAPERS = ("none", "zv", "zvd", "ei")
SCENARIOS = ("release", "release_frictionless", "lift_off", "steps", "knock", "load_change")


@dataclass(frozen=True)
class EstimatorConfig:
    """Finds frequency, amplitude, bias and phase, and reports each extremum."""

    method: str = parameter(
        "window_fit",
        "",
        "What gives `estimate` and `extremum`; the predictive law acts on its own filter",
        choices=(*ESTIMATORS, OWN_CLASS),
    )
    method_parameters: tuple[float, ...] = parameter((), "", "Numbers for a module:Class method")
    omega_min: float = parameter(7.0, "rad/s", "Lowest frequency to look for", 1e-3, 1e7)
    omega_max: float = parameter(40.0, "rad/s", "Highest frequency to look for", 1e-3, 1e7)
    omega_initial: float = parameter(
        18.5, "rad/s", "Frequency assumed at the start, kept inside the band", 1e-3, 1e7
    )
    tau: float = parameter(
        0.075, "s", "Delay of the frequency regression; window_fit has none", 1e-8, 1e3
    )
    frequency_gain: float = parameter(
        1.5e5, "1/(m^2 s)", "Gain gamma_1 of the gradient law", 1e-12, 1e15, live=True
    )
    finite_time_gain: float = parameter(
        2000.0, "1/(m^1.5 s)", "Gain gamma_1 of the finite_time law", 1e-12, 1e15, live=True
    )
    harmonic_gain: float = parameter(
        10.0, "1/s", "Gain gamma_2 for bias, amplitude and phase", 1e-6, 1e12, live=True
    )
    publish_rate: float = parameter(20.0, "Hz", "Rate of the estimate topic", 0.1, 2000, live=True)
    sensor: str = parameter(
        "", "", "The sensor, as /topic.field of any message; if empty, the topic measurement"
    )
    wrap: float = parameter(
        0.0, "", "Turn at which the reading wraps, such as 6.2832; 0 is none", 0, 1e30
    )
    swing_max: float = parameter(
        0.0, "out", "Swing beyond which the damper of another machine stops; 0 is none", 0, 1e30
    )
    schedule: str = parameter(
        "", "", "The rope's length, or whatever power_controller.schedule.at is, as /topic.field"
    )


@dataclass(frozen=True)
class ModelConfig:
    """A machine's modes, as `powerctl tune` writes them. With any, G~ is not used."""

    frequencies: tuple[float, ...] = parameter((), "Hz", "Natural frequency of each mode, rising")
    damping_ratios: tuple[float, ...] = parameter((), "", "Damping ratio of each mode")
    residues_real: tuple[float, ...] = parameter(
        (), "out/(in s)", "Real part of each residue; a lone mode's may be 0, for unknown"
    )
    residues_imag: tuple[float, ...] = parameter((), "out/(in s)", "Imaginary part of each")
    gain: float = parameter(0.0, "out/(in s)", "Speed of the rigid part per input", -1e30, 1e30)
    leak: float = parameter(0.0, "1/s", "Minus the rigid-body pole; 0 is an integrator", 0, 1e9)
    feedthrough: float = parameter(0.0, "out/in", "Direct share of the input", -1e30, 1e30)


@dataclass(frozen=True)
class ScheduleConfig:
    """The model at each value of a signal. Each list holds one model's values after another's."""

    at: tuple[float, ...] = parameter((), "", "Values of estimator.schedule, rising")
    frequencies: tuple[float, ...] = parameter((), "Hz", "Of each mode, at each value")
    damping_ratios: tuple[float, ...] = parameter((), "", "Of each mode, at each value")
    residues_real: tuple[float, ...] = parameter((), "out/(in s)", "Of each mode, at each value")
    residues_imag: tuple[float, ...] = parameter((), "out/(in s)", "Of each mode, at each value")
    gain: tuple[float, ...] = parameter((), "out/(in s)", "At each value")
    leak: tuple[float, ...] = parameter((), "1/s", "At each value")
    feedthrough: tuple[float, ...] = parameter((), "out/in", "At each value")


@dataclass(frozen=True)
class DriveConfig:
    """Another machine's input. Its limits are a model for the damper, and change no command."""

    command: str = parameter(
        "",
        "",
        "What the input is; unless it is a position or an effort, the pushes sum to zero",
        choices=("", *COMMANDS),
    )
    slew: float = parameter(0.0, "in/s", "Fastest change of the input; 0 is no limit", 0, 1e30)
    command_max: float = parameter(0.0, "in", "Largest size of the input; 0 is no limit", 0, 1e30)


@dataclass(frozen=True)
class PowerControllerConfig:
    """Turns each belief or extremum into one scheduled push."""

    enabled: bool = parameter(True, "", "Whether the compensator acts", live=True)
    start_time: float = parameter(
        0.0, "s", "Switch-on after the first sample; 0 is as soon as locked", 0, 1e9, live=True
    )
    law: str = parameter(
        "predictive", "", "Control law; delayed is the paper's", choices=(*LAWS, OWN_CLASS)
    )
    law_parameters: tuple[float, ...] = parameter((), "", "Numbers for a module:Class law")
    coil: bool = parameter(
        False,
        "",
        "Whether someone else's controller drives the paper's coil, whose defaults then hold",
    )
    gain: float = parameter(2.4, "V s^2/m", "Gain K of the delayed law", 0, 1e6, live=True)
    damping_fraction: float = parameter(
        0.74, "", "Share of the amplitude that one predictive push removes", 0.01, 1, live=True
    )
    centring: float = parameter(
        0.2,
        "",
        "How strongly the predictive law also steers the load to the reference; 0 is not at all",
        0,
        0.5,
        live=True,
    )
    numerator: tuple[float, ...] = parameter(
        (0.1544, 3432.0), "", "Numerator of G~(s), volts to m/s^2, highest power first"
    )
    denominator: tuple[float, ...] = parameter(
        (0.002824, 3.295, 785.5, 784.5), "", "Denominator of G~(s), highest power first"
    )
    delay: float = parameter(0.0, "s", "Dead time in series with the model", 0, 100, live=True)
    model_omega: float = parameter(
        16.33,
        "rad/s",
        "Resonance at which G~ was found; the predictive law scales G~ by (omega / this)^2. "
        "0 takes G~ as given",
        0,
        1e7,
    )
    friction_voltage: float = parameter(
        0.152, "V", "First guess of the voltage that overcomes friction", 0, 100
    )
    friction_limit: float = parameter(
        0.6, "V", "Most that friction learning may add; 0 turns it off", 0, 100, live=True
    )
    quiet_amplitude: float = parameter(
        4e-6, "m", "The predictive law rests below this amplitude", 0, 1e30, live=True
    )
    max_voltage: float = parameter(
        3.0,
        "V",
        "Largest push; on another machine, in its input's unit",
        0,
        1e30,
        live=True,
    )
    lead: float = parameter(
        0.005, "s", "Least time from an extremum to its switch: the links' round trip", 0, 10
    )
    model: ModelConfig = ModelConfig()
    schedule: ScheduleConfig = ScheduleConfig()
    drive: DriveConfig = DriveConfig()

    @property
    def plans_ramps(self) -> bool:
        """Whether another controller gets ramps, and not the coil's levels."""
        return bool(self.model.frequencies) and self.law == "predictive"


@dataclass(frozen=True)
class PiRegulatorConfig:
    """Holds the position, and adds the push."""

    reference: float = parameter(0.0105, "m", "Position to hold, R1", -1e3, 1e3, live=True)
    kp: float = parameter(140.0, "V/m", "Proportional gain", 0, 1e6, live=True)
    ki: float = parameter(170.0, "V/(m s)", "Integral gain", 0, 1e7, live=True)
    gravity_voltage: float = parameter(4.0339, "V", "Feed-forward that holds the weight", -1e3, 1e3)
    voltage_min: float = parameter(0.0, "V", "Lower limit of the sum", -1e3, 1e3)
    voltage_max: float = parameter(10.0, "V", "Upper limit of the sum", -1e3, 1e3)
    reference_speed: float = parameter(
        0.01, "m/s", "Speed of the ramp to a new reference, and after arming", 1e-6, 1e6, live=True
    )
    smoothing: float = parameter(
        0.15,
        "s",
        "Time constant of a low-pass on kp's part, used while the law stands back; "
        "about 2.5 / omega, or 0 for none",
        0,
        10,
    )


@dataclass(frozen=True)
class GuardConfig:
    """Limits that lower the load when they are broken."""

    voltage_max: float = parameter(10.0, "V", "Highest voltage on the coil", 0.1, 10)
    position_min: float = parameter(-0.02, "m", "Lowest permitted position", -1e3, 1e3)
    position_max: float = parameter(0.04, "m", "Highest permitted position", -1e3, 1e3)
    amplitude_max: float = parameter(0.012, "m", "Largest permitted oscillation", 1e-6, 1e3)
    command_timeout: float = parameter(0.04, "s", "Oldest sample a command may answer", 1e-3, 10)
    sensor_timeout: float = parameter(0.04, "s", "Longest time without a sample", 1e-3, 10)
    hold_time: float = parameter(
        0.5, "s", "Time after either time-out for which the mean is held; 0 parks at once", 0, 2
    )
    arm_timeout: float = parameter(30.0, "s", "Longest wait of an arm for commands", 0.1, 3600)
    voltage_rms_max: float = parameter(7.0, "V", "Highest rms voltage over heating_time", 0.1, 10)
    heating_time: float = parameter(5.0, "s", "Thermal time constant of the coil", 0.1, 1e4)
    frozen_time: float = parameter(0.2, "s", "Longest run of identical readings", 0.01, 1e6)
    saturation_time: float = parameter(1.0, "s", "Longest time at a voltage limit", 0.01, 1e6)
    compensator_timeout: float = parameter(
        5.0, "s", "Longest silence of the estimator or power controller", 2, 1e9
    )
    lift_rate: float = parameter(4.0, "V/s", "Rise of the voltage after arming", 0.01, 100)
    park_rate: float = parameter(1.0, "V/s", "Fall of the voltage on a stop or fault", 0.5, 100)


@dataclass(frozen=True)
class PlantSimConfig:
    """The simulated rig. Scales multiply the paper's values."""

    scenario: str = parameter("release", "", "What happens to the rig", choices=SCENARIOS)
    duration: float = parameter(0.0, "s", "Rig time after which the run ends; 0 is never", 0, 86400)
    lockstep: bool = parameter(False, "", "Wait for each command instead of following the clock")
    sample_rate: float = parameter(2000.0, "Hz", "Sampling rate", 50, 20000)
    seed: int = parameter(0, "", "Seed of the sensor noise", 0, 2**32 - 1)
    noise: float = parameter(1e-5, "m", "Sensor noise, rms", 0, 0.01)
    release_offset: float = parameter(
        0.0022, "m", "Height above rest from which the load is let go", -0.02, 0.02
    )
    stiffness_scale: float = parameter(1.0, "", "Spring stiffness", 0.05, 100)
    friction_scale: float = parameter(1.0, "", "Coulomb friction", 0, 10)
    breakaway: float = parameter(0.0, "", "Friction at rest above sliding, as a share", 0, 10)
    gain_scale: float = parameter(1.0, "", "Force per volt", 0.2, 5)
    command_delay: float = parameter(0.0, "s", "Dead time of the command", 0, 1)
    hardening: float = parameter(
        0.0, "1/m^2", "Spring force grows by 1 + this * (stretch from rest)^2", 0, 1e5
    )
    force_ripple: float = parameter(0.0, "", "Relative ripple of the force over the stroke", 0, 0.5)
    ripple_pitch: float = parameter(0.021, "m", "Wavelength of the force ripple", 1e-4, 1)
    position_step: float = parameter(0.0, "m", "Quantisation of the sensor", 0, 0.01)
    voltage_step: float = parameter(0.0, "V", "Quantisation of the command", 0, 1)
    second_mode_share: float = parameter(0.0, "", "Weight of a second mode in the sensor", -1, 1)
    second_mode_omega: float = parameter(40.0, "rad/s", "Frequency of that mode", 1, 500)
    guard: GuardConfig = GuardConfig()


@dataclass(frozen=True)
class CalibrationConfig:
    """Sensor volts to metres. Two points are a line, more are a table; the ends are its range."""

    volts: tuple[float, ...] = parameter((), "V", "Sensor voltages, in order; none by default")
    positions: tuple[float, ...] = parameter((), "m", "Load position at each of those voltages")


@dataclass(frozen=True)
class SerialConfig:
    """A microcontroller with the firmware in `firmware/`."""

    port: str = parameter("/dev/ttyACM0", "", "Serial device")
    baud: int = parameter(1000000, "bit/s", "Line speed", 230400, 12000000)
    full_scale: float = parameter(5.0, "V", "Sensor voltage at the top of the ADC range", 0.1, 100)


@dataclass(frozen=True)
class NidaqmxConfig:
    """A National Instruments device."""

    input: str = parameter("Dev1/ai0", "", "Analogue input of the sensor")
    output: str = parameter("Dev1/ao0", "", "Analogue output to the amplifier")
    enable_line: str = parameter(
        "", "", "Digital line, such as Dev1/port0/line0, that enables the amplifier while high"
    )
    input_min: float = parameter(-10.0, "V", "Lower end of the input range", -100, 100)
    input_max: float = parameter(10.0, "V", "Upper end of the input range", -100, 100)
    terminal: str = parameter(
        "default", "", "Input wiring", choices=("default", "diff", "rse", "nrse")
    )


@dataclass(frozen=True)
class VoiceCoilDriverConfig:
    """The real rig."""

    board: str = parameter(
        "serial",
        "",
        "The I/O board, or a class of your own",
        choices=("serial", "nidaqmx", OWN_CLASS),
    )
    board_options: str = parameter("", "", "Free text for a module:Class board")
    sample_rate: float = parameter(2000.0, "Hz", "Sampling rate; the firmware's is 2000", 50, 20000)
    calibration: CalibrationConfig = CalibrationConfig()
    serial: SerialConfig = SerialConfig()
    nidaqmx: NidaqmxConfig = NidaqmxConfig()
    guard: GuardConfig = GuardConfig(position_min=-0.006, position_max=0.024, amplitude_max=0.006)


@dataclass(frozen=True)
class RelayConfig:
    """Adds the push to one field of a command stream, on its way to your controller."""

    type: str = parameter(
        "",
        "",
        "Type of the stream; adder if that controller takes the relay's place; empty for neither",
        choices=("", *STREAMS, ADDER),
    )
    field: str = parameter("", "", "An index, a twist's field such as linear.x, or a joint's name")
    input_topic: str = parameter("command_in", "", "Where your commands arrive")
    output_topic: str = parameter("command_out", "", "Where your controller listens")
    slew: float = parameter(0.0, "in/s", "Fastest change of the push; 0 is no limit", 0, 1e30)
    timeout: float = parameter(
        0.5,
        "s",
        "The sender's dead-man time, up to which its last command is repeated with a new push; "
        "0 is for ever",
        0,
        1e9,
    )
    linger: float = parameter(
        0.0,
        "s",
        "Further time for damping if the sender falls silent after a stop, or at a position; "
        "0 is ten periods",
        0,
        1e9,
    )
    shaper: str = parameter("none", "", "Input shaper for the model's modes", choices=SHAPERS)

    @property
    def is_speed(self) -> bool:
        """Whether the commands are known to be speeds, so that no command means rest."""
        return self.type.startswith("Twist")


@dataclass(frozen=True)
class Config:
    """One block of parameters for each node."""

    estimator: EstimatorConfig = EstimatorConfig()
    power_controller: PowerControllerConfig = PowerControllerConfig()
    pi_regulator: PiRegulatorConfig = PiRegulatorConfig()
    plant_sim: PlantSimConfig = PlantSimConfig()
    voice_coil_driver: VoiceCoilDriverConfig = VoiceCoilDriverConfig()
    relay: RelayConfig = RelayConfig()
    # Parameters that belong to ROS itself (use_sim_time, qos_overrides.*): (node, name, value).
    ros_parameters: tuple[tuple[str, str, object], ...] = ()
    # The parameters that the user has set. The others are defaults, which are the coil's.
    given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    # Those of them that were set on purpose, and not just listed. See `unused.py`.
    chosen: frozenset[str] = field(default=frozenset(), compare=False, repr=False)

    @property
    def command(self) -> str:
        """What the machine's input is, as told or as the stream shows; empty if unknown."""
        if self.relay.is_speed:
            return "speed"
        by_position = self.relay.type in ("JointTrajectory", ADDER)
        return self.power_controller.drive.command or "position" * by_position

    @property
    def by_speed(self) -> bool:
        """Whether that is known to be a speed."""
        return self.command == "speed"


NODES = tuple(item.name for item in fields(Config) if is_dataclass(item.default))
CONTROLLERS = ("estimator", "power_controller", "pi_regulator")
