# bladepulse firmware: installed as the board's main.py
"""Waits, then starts the firmware. Whatever is wrong with the rest, Ctrl-C gets in during the wait.

Nothing catches an error. It prints its traceback, and then the watchdog starts the board afresh.
"""

import gc
import json
import time

if __name__ == "__main__":
    import machine

    time.sleep_ms(2000)

    with open("bladepulse.json") as file:
        settings = json.load(file)
    gc.threshold(1024)  # collecting often while the code loads packs it at one end of the heap
    # Before anything large is made, since compiling takes room.
    __import__("bladepulse_firmware." + ("radio_wiring" if "channel" in settings else "serial_link"))
    if not settings["node"]:
        from bladepulse_firmware.receiver_board import run
    elif settings["mode"] == "model":
        from bladepulse_firmware.model_board import run
    else:
        from bladepulse_firmware.harvest_board import run
    run(settings, machine.WDT(timeout=settings["pins"]["watchdog_ms"]).feed)
