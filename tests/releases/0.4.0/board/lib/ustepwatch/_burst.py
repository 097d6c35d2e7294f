from array import array
from micropython import const

@micropython.viper
def _sw371(_sw0: ptr32, _sw1: ptr16, _sw2: int, _sw3: int) -> int:
    while _sw2 > 0:
        _sw4 = ((_sw1[_sw3] ^ _sw0[7]) << 8) - _sw0[6]
        _sw5 = _sw0[0] + _sw4 - _sw0[5]
        _sw6 = _sw0[1] - _sw4 - _sw0[5]
        _sw4 += _sw0[2]
        if _sw5 >= _sw0[4] or _sw6 >= _sw0[4] or _sw4 <= 0 or (_sw4 >= _sw0[3]):
            break
        _sw0[0] = _sw5 if _sw5 > 0 else 0
        _sw0[1] = _sw6 if _sw6 > 0 else 0
        _sw0[2] = _sw4
        _sw3 += 1
        _sw2 -= 1
    return _sw2

def _sw71():
    _sw0 = array('h', (999, 7, 3, -2, -9, 999, 0))
    _sw1 = array('i', (0, 0, 5000, 9000, 4000, 100, 32768 << 8, 32768))
    _sw2 = _sw371(_sw1, _sw0, 6, 1)
    return (_sw2, _sw1[0], _sw1[1], _sw1[2]) == (2, 0, 2616, 4744)

def _sw386(_sw0, _sw1, _sw2):
    _sw3 = array('i', range(8))
    _sw3[7] = 32768 if 'h' in str(_sw1[:0]) else 0
    _sw4 = len(_sw1)
    while _sw2 < _sw4:
        _sw5, _sw6 = (_sw2, None)
        while 0 <= _sw2 < _sw4 and _sw0._sw33 < _sw0._sw1 < _sw0._sw32:
            if _sw0._sw13 == _sw0._sw4:
                _sw0._sw12()
                continue
            if _sw6 is not _sw0._sw25:
                _sw6 = _sw0._sw25
                if not _sw368(_sw0, _sw3):
                    break
            _sw2 += _sw369(_sw0, _sw3, _sw1, _sw2, _sw4)
            if _sw0._sw13 < _sw0._sw4:
                break
        _sw364(_sw0, _sw1, max(_sw5, _sw2 - _sw0._sw4), _sw2)
        if _sw2 < _sw4 and _sw0.update(_sw1[_sw2]):
            return _sw2
        _sw2 += 1
    return -1

def _sw368(_sw0, _sw1):
    _sw2 = 256 * _sw0._sw3
    if not (0 <= _sw2 + (_sw1[7] << 8) < 1 << 24 and 0.01 < _sw0._sw25 < 100000.0):
        return False
    _sw1[6] = int(_sw2) + (_sw1[7] << 8)
    _sw1[5] = int(256 * _sw0._sw25) - 1
    _sw1[4] = int(256 * max(0, min(_sw0._sw45, 1000000)))
    return True

def _sw369(_sw0, _sw1, _sw2, _sw3, _sw4):
    _sw9, _sw10, _sw11 = (_sw0._sw18, _sw0._sw39, _sw0._sw1)
    _sw5 = _sw0._sw4 - _sw0._sw13
    _sw5 = _sw5 if _sw5 < _sw4 - _sw3 else _sw4 - _sw3
    _sw12, _sw13 = (_sw11 - _sw0._sw33, _sw0._sw32 - _sw11)
    _sw6 = int(256 * (_sw12 if _sw12 < 1000000 else 1000000)) - _sw5
    _sw7 = int(256 * (_sw13 if _sw13 < 1000000 else 1000000)) - _sw5 + _sw6
    if not (0 < _sw6 < _sw7 and _sw9 < 1000000 > _sw10):
        return 0
    _sw1[0] = int(256 * _sw9) + 1 if _sw9 else 0
    _sw1[1] = int(256 * _sw10) + 1 if _sw10 else 0
    _sw1[2], _sw1[3] = (_sw6, _sw7)
    _sw5 -= _sw371(_sw1, _sw2, _sw5, _sw3)
    _sw9, _sw10 = (_sw1[0], _sw1[1])
    _sw0._sw18, _sw0._sw39 = (_sw9 and _sw9 / 256, _sw10 and _sw10 / 256)
    _sw8 = 256 * _sw0._sw3 - (_sw1[6] - (_sw1[7] << 8))
    _sw0._sw1 = _sw11 + (_sw1[2] - _sw6 - _sw5 * _sw8) / 256
    _sw0._sw13 += _sw5
    _sw0.t += _sw5
    return _sw5

def _sw364(_sw0, _sw1, _sw2, _sw3):
    _sw0._sw29()
    _sw4, _sw5, _sw6, _sw7 = (_sw0._sw15, _sw0._sw13, _sw0._sw1, _sw0._sw3)
    while _sw3 > _sw2:
        _sw3 -= 1
        if not _sw5:
            _sw6 = _sw0._sw51[0]
        _sw5 -= 1
        _sw4[_sw5] = _sw6 = _sw6 - (_sw1[_sw3] - _sw7)