"""`bladepulse sim board`: a virtual MicroPython board."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _number(least: float, most: float, unit: str, meaning: str) -> Any:
    return typer.Option(min=least, max=most, metavar=unit, help=meaning)


def board(
    link: Annotated[Path, typer.Option(metavar="PATH", help="Becomes a link to the board's serial port.")],
    storage: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the board's flash here, to start the same board again."),
    ] = None,
    pins: Annotated[
        str, typer.Option(metavar="MAP", help="The board and its wiring: pico, esp32, stm32 or a TOML file.")
    ] = "pico",
    strain: Annotated[
        int, typer.Option(min=0, max=2000, metavar="µε", help="Amplitude of the sine on its sensor.")
    ] = 1500,
    strain_hz: Annotated[float, _number(0.1, 5, "HZ", "Frequency of that sine.")] = 1.0,
    loss: Annotated[float, _number(0, 1, "P", "The share of its radio packets that is lost.")] = 0.0,
    air: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Boards with one DIR hear each other. By default all of yours do."),
    ] = None,
    native_usb: Annotated[bool, typer.Option(hidden=True, help="A hard reset drops the port.")] = False,
    edge_hz: Annotated[
        float, _number(0, 5, "HZ", "Its blade rings at this frequency too. 0: not at all.")
    ] = 0.0,
    adc_noise: Annotated[float, _number(0, 100, "LSB", "The noise of its 12-bit ADC, RMS.")] = 1.4,
    clock_error: Annotated[
        float, _number(-0.05, 0.05, "SHARE", "How fast its clock is at 20 °C. Each kelvin adds 2 % of that.")
    ] = 0.0,
    temperature: Annotated[float, _number(-50, 100, "°C", "Its mean temperature.")] = 20.0,
    temperature_swing: Annotated[
        float, _number(0, 40, "K", "Its temperature goes up and down by this, every 10 minutes.")
    ] = 0.0,
    supply: Annotated[float, _number(1.8, 20, "V", "Its supply voltage.")] = 4.8,
    speed: Annotated[int, typer.Option(hidden=True, min=1, max=50, help="Time passes this much faster.")] = 1,
) -> None:
    """Run a blank virtual board until Ctrl-C: real MicroPython, with a simulated sensor and radio.

    `bladepulse flash` and mpremote work on it. SIGUSR1 presses its reset button, and SIGUSR2 damages its
    blade, which then strains 20 % more.

    Example: bladepulse sim board --link /tmp/node1
    """
    from bladepulse._sim.board.supervisor import BoardOptions, Surroundings, run_board

    surroundings = Surroundings(
        strain, strain_hz, edge_hz, adc_noise, clock_error, temperature, temperature_swing, supply, speed
    )
    run_board(BoardOptions(link, storage, pins, surroundings, loss, air, native_usb))


def register(app: typer.Typer, sim: typer.Typer) -> None:
    sim.command()(board)
