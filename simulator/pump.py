"""The load of a simulated motor drive."""

import math


class Pump:
    """A 4 kW motor on a centrifugal pump. Its energy is the truth that tests compare with."""

    def __init__(self, now_s: float, hertz: float) -> None:
        self.hertz = hertz
        """Negative in reverse."""
        self.consumed_wh = 0.0
        self.running_s = 0.0
        self.starts: list[float] = []
        """When it left a standstill. Passing through zero into reverse is no start."""
        self.standing = not hertz
        self._at = now_s

    @property
    def torque(self) -> float:
        """As a share of the rated one. It follows the square of the speed, and the water drawn."""
        return (self.hertz / 50) ** 2 * (0.9 + 0.05 * math.sin(self._at / 70))

    @property
    def current(self) -> float:
        """As a share of the drive's rated one."""
        return math.hypot(0.35, 0.8 * self.torque) if self.hertz else 0

    @property
    def output_w(self) -> float:
        return 4000 / 0.87 * self.torque * abs(self.hertz) / 50

    @property
    def input_w(self) -> float:
        return self.output_w / 0.96

    def halt(self) -> None:
        """The drive's output is cut."""
        self.hertz, self.standing = 0, True

    def turn(self, until_s: float, target: float, up_per_s: float, down_per_s: float) -> None:
        if target and self.standing:
            self.starts.append(self._at)
        while (left_s := until_s - self._at) > 0:
            step_s = min(left_s, 30 if self.hertz == target else 0.1)
            most = step_s * (down_per_s if (target - self.hertz) * self.hertz < 0 else up_per_s)
            self.hertz = min(max(target, self.hertz - most), self.hertz + most)
            self._at = until_s if step_s == left_s else self._at + step_s
            self.consumed_wh += self.input_w * step_s / 3600
            self.running_s += step_s if self.hertz else 0
        self.standing = not target and not self.hertz
