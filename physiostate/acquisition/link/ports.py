"""Finding the board from the system's list of ports, without opening any of them."""

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from physiostate.errors import InputError

UNO_IDS = {(0x2341, 0x0043), (0x2341, 0x0001), (0x2A03, 0x0043), (0x2341, 0x0243), (0x2341, 0x006A)}
BRIDGE_IDS = {(0x1A86, 0x7523), (0x0403, 0x6001), (0x10C4, 0xEA60)}  # on clones: CH340, FT232R, CP210x


def find_port() -> str:
    """The one Uno, else the one likely clone. Opening a port resets its board, so several are never tried."""
    ports = list_ports.comports()
    for ids in (UNO_IDS, BRIDGE_IDS):
        boards = [port for port in ports if (port.vid, port.pid) in ids]
        if len(boards) == 1:
            return str(boards[0].device)
        if boards:
            raise InputError(f"Several boards are plugged in: {_listed(boards)}. Choose one with --port.")
    others = f" The other ports are {_listed(ports)}." if ports else ""
    raise InputError(
        f"No Arduino was found. Plug it in with a cable that carries data, or name it with --port.{others}"
    )


def serial_number_of(device: str) -> str | None:
    return next((port.serial_number for port in list_ports.comports() if port.device == device), None)


def port_with(serial_number: str) -> str | None:
    """Where a board is now; plugged in again, it may get another name."""
    found = [port.device for port in list_ports.comports() if port.serial_number == serial_number]
    return found[0] if len(found) == 1 else None


def _listed(ports: list[ListPortInfo]) -> str:
    return ", ".join(
        port.device if port.description == "n/a" else f"{port.device} ({port.description})" for port in ports
    )
