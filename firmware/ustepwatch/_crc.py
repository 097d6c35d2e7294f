"""CRC-32, also for the ports whose binascii lacks it."""

try:
    from binascii import crc32  # type: ignore[assignment]
except ImportError:

    def crc32(data: "bytes | memoryview", crc: int = 0) -> int:
        high, low = crc >> 16 ^ 0xFFFF, crc & 0xFFFF ^ 0xFFFF  # two halves, which stay small ints
        for byte in data:
            low ^= byte
            for _ in range(8):
                odd = low & 1
                low = low >> 1 | (high & 1) << 15
                high >>= 1
                if odd:
                    high ^= 0xEDB8
                    low ^= 0x8320
        return (high ^ 0xFFFF) << 16 | low ^ 0xFFFF
