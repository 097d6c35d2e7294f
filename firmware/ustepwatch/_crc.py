"""CRC-32, for the ports whose binascii lacks it."""


def crc32(data: bytes) -> int:
    high = low = 0xFFFF  # two halves, which stay small ints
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
