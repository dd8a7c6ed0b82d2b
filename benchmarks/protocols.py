"""Messages as waveforms, and the real decoders that read them back from a file."""

from __future__ import annotations

import json
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.io import wavfile

APRS_RATE, ADSB_RATE, SENSOR_RATE = 48_000, 2_400_000, 250_000
APRS_DEVIATION, APRS_CHANNEL = 3000, 12_500  # Hz
MODE_S_POLYNOMIAL, SENSOR_POLYNOMIAL = 0x1FFF409, 0x131


class Protocol(NamedTuple):
    program: str
    rate: int
    """Samples a second."""
    threshold_db: float
    """The measured SNR, over the noise of the whole rate, at which half the messages decode."""
    message: Callable[[int, int], tuple[str, np.ndarray]]
    """From a sender's number and the message's: what `decode` will say, and a wave of peak 1."""
    decode: Callable[[np.ndarray], set[str]]


def aprs_packet(sender: int, number: int) -> tuple[str, np.ndarray]:
    """Direwolf's 1200 baud audio, on narrow FM."""
    text = f"TEST-{sender + 1}>APRS:>packet {number}"
    with tempfile.TemporaryDirectory() as folder:
        _run(folder, "gen_packets", "-r", str(APRS_RATE), "-o", "audio.wav", "-", text=text)
        audio = np.trim_zeros(wavfile.read(Path(folder, "audio.wav"))[1]).astype(float)
    return text, _swept(APRS_DEVIATION / APRS_RATE * audio / np.abs(audio).max())


def aprs_packets_in(samples: np.ndarray) -> set[str]:
    channel = signal.oaconvolve(samples, signal.firwin(63, APRS_CHANNEL / 2, fs=APRS_RATE), "same")
    audio = np.angle(channel[1:] * channel[:-1].conj()) / np.pi
    with tempfile.TemporaryDirectory() as folder:
        wavfile.write(Path(folder, "audio.wav"), APRS_RATE, (32767 * audio).astype(np.int16))
        return set(re.findall(r"TEST-\d+>APRS:>packet \d+", _run(folder, "atest", "audio.wav")))


def squitter(sender: int, number: int) -> tuple[str, np.ndarray]:
    """A Mode S extended squitter: 112 bits by pulse position, in chips of half a microsecond."""
    payload = np.random.default_rng([sender, number]).integers(1 << 51)
    bits = _with_crc(
        0x8D << 80 | (0xA00001 + sender) << 56 | 11 << 51 | int(payload), 88, MODE_S_POLYNOMIAL
    )
    chips = "1010000101000000" + "".join("10" if bit == "1" else "01" for bit in bits)
    at_12_mhz = np.repeat([int(chip) for chip in chips], 6)
    late = np.pad(at_12_mhz.astype(float), (10 + number % 5, 10))  # by fifths of a sample
    return f"{int(bits, 2):028x}", signal.resample_poly(late, 1, 5).astype(complex)


def squitters_in(samples: np.ndarray) -> set[str]:
    with tempfile.TemporaryDirectory() as folder:
        _as_int16(samples, 50).tofile(Path(folder, "in.cs16"))
        said = _run(folder, ADSB.program, "--ifile", "in.cs16", "--iformat", "SC16", "--raw")
    return set(re.findall(r"\*([0-9a-f]{28});", said.lower()))


def sensor_reading(sender: int, number: int) -> tuple[str, np.ndarray]:
    """Even senders are a Fine Offset WH2 (on-off, 0.1 s), odd ones a LaCrosse TX29 (FSK, 5 ms)."""
    identity, tenths = sender + 1, 100 + number
    if sender % 2:
        decimal = int(str(400 + tenths), 16)
        bits = _with_crc(9 << 28 | identity << 22 | decimal << 8 | 0x6A, 32)
        bits = f"{0xAAAA2DD4:032b}{bits}00"
        symbols = (np.arange(int(len(bits) * 58e-6 * SENSOR_RATE)) / SENSOR_RATE / 58e-6).astype(
            int
        )
        wave = _swept(np.array([2 * int(bit) - 1 for bit in bits])[symbols] * 45e3 / SENSOR_RATE)
    else:
        bits = "1" * 8 + _with_crc(4 << 28 | identity << 20 | tenths << 8 | 50, 32)
        chips = "".join("100" if bit == "1" else "11100" for bit in bits).rstrip("0")
        wave = np.repeat([complex(chip) for chip in chips], SENSOR_RATE // 2000)
    return f"{identity} {tenths / 10:.1f}", wave


def sensor_readings_in(samples: np.ndarray) -> set[str]:
    with tempfile.TemporaryDirectory() as folder:
        _as_int16(samples, 30).tofile(Path(folder, "in_250k.cs16"))  # its envelope is coarse
        Path(folder, "empty.conf").touch()  # in place of the user's, which may name a server
        options = ("-c", "empty.conf", "-R", "18", "-R", "76", "-Y", "minlevel=-30", "-F", "json")
        said = _run(folder, SENSORS.program, *options, "-r", "in_250k.cs16")
    readings = [json.loads(line) for line in said.splitlines() if "temperature_C" in line]
    return {f"{each['id']} {each['temperature_C']:.1f}" for each in readings}


APRS = Protocol("atest", APRS_RATE, 1.0, aprs_packet, aprs_packets_in)
ADSB = Protocol("dump1090-mutability", ADSB_RATE, 11.5, squitter, squitters_in)
SENSORS = Protocol("rtl_433", SENSOR_RATE, 13.0, sensor_reading, sensor_readings_in)


def _with_crc(value: int, length: int, polynomial: int = SENSOR_POLYNOMIAL) -> str:
    """The `length` bits of `value`, and then their remainder."""
    width = polynomial.bit_length() - 1
    rest = value << width
    while (shift := rest.bit_length() - width - 1) >= 0:
        rest ^= polynomial << shift
    return f"{value << width | rest:0{length + width}b}"


def _swept(frequencies: np.ndarray) -> np.ndarray:
    """A constant envelope that follows `frequencies`, in cycles per sample."""
    return np.exp(2j * np.pi * np.cumsum(frequencies))


def _as_int16(samples: np.ndarray, headroom_db: float) -> np.ndarray:
    """Interleaved I and Q, with one gain: full scale is `headroom_db` over the median."""
    magnitudes = np.abs(samples)
    floor = max(float(np.median(magnitudes)), 1e-30)
    limited = samples / np.maximum(magnitudes, floor * 10 ** (headroom_db / 20))
    return (32767 * limited.astype(np.complex64).view(np.float32)).astype(np.int16)


def _run(folder: str, *command: str, text: str = "") -> str:
    done = subprocess.run(
        command, cwd=folder, input=text.encode(), capture_output=True, check=True, timeout=100
    )
    return done.stdout.decode(errors="replace")
