"""How far a station has come in learning its healthy rotor."""

from dataclasses import dataclass

from bladepulse_gateway.detect.weather.terms import DAY_S

LEARNING_DAYS, _LONGEST_LEARNING_DAYS, _LEARNING_ROWS = 14.0, 30.0, 60


@dataclass(slots=True)
class Learning:
    from_s: float = 0.0  # of operation
    rows: int = 0
    armed: bool = False  # stays set: a blade that is learnt anew has an uncertain baseline, which guards it

    def progress(self, operation_s: float) -> tuple[float, float]:
        """The share that is done, and the days of operation left."""
        days = (operation_s - self.from_s) / DAY_S
        done = min(days / LEARNING_DAYS, self.rows / _LEARNING_ROWS)
        done = min(max(done, days / _LONGEST_LEARNING_DAYS if self.rows else 0.0), 1.0)
        return done, LEARNING_DAYS - min(days, 3) if days < 3 or not done else days * (1 / done - 1)
