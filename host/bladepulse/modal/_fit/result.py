"""What a fit gives back."""

from dataclasses import dataclass
from pathlib import Path

from bladepulse._structure.modes import Complexes, ModeSet, Reals
from bladepulse.modal._poles.stabilisation import Stabilisation


@dataclass(frozen=True, eq=False)
class ModalFit:
    """The modes, and what they were fitted to: `measured` and `fitted` have a row for each of `names`."""

    modes: ModeSet
    frequency_hz: Reals
    names: tuple[str, ...]
    measured: Complexes
    fitted: Complexes
    cmif: Reals
    coherence: Reals | None
    stabilisation: Stabilisation

    def write_report(self, path: str | Path, *, title: str = "Modes") -> None:
        """One HTML page: the fit, coherence, the stabilisation diagram, and shapes with error bars."""
        from bladepulse.modal._report.fit_page import write_fit_report  # matplotlib is slow to load

        write_fit_report(self, Path(path), title)
