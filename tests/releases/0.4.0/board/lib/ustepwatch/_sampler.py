from array import array
from time import ticks_add, ticks_diff, ticks_us
from micropython import const

@micropython.viper
def _sw362(_sw0: ptr32, _sw1: ptr16, _sw2: int, _sw3: int) -> int:
    _sw4 = _sw1[_sw3]
    _sw5 = _sw6 = _sw7 = 0
    while _sw2 > 0:
        _sw8 = _sw1[_sw3]
        _sw5 += _sw8
        _sw8 = (_sw8 - _sw4) * (_sw8 - _sw4)
        _sw6 += _sw8 & 65535
        _sw7 += _sw8 >> 16 & 65535
        _sw3 += _sw0[0]
        _sw2 -= 1
    _sw0[1] = _sw6
    _sw0[2] = _sw7
    return _sw5

class Sampler:

    def __init__(_sw0, _sw1, _sw2, _sw3):
        for _sw4 in _sw1:
            _sw4()
        _sw0._sw12 = _sw3 * (2 + int(_sw2) // _sw3)
        _sw0._sw11 = array('H', bytes(2 * _sw0._sw12 * len(_sw1)))
        _sw0._sw13 = (1 << 28) // _sw0._sw12 * _sw0._sw12
        _sw0._sw14 = _sw0._sw5 = 0
        _sw0._sw9 = 0
        _sw0._sw2, _sw0._sw1, _sw0._sw4 = (_sw1, _sw2, _sw3)
        _sw0._sw0 = round(1000000.0 / _sw2)
        _sw0._sw15 = array('i', (len(_sw1), 0, 0))
        _sw0._sw7 = None
        _sw0._sw8 = None

    def _sw3(_sw0, _sw1):
        if _sw0._sw8 is None:
            _sw0._sw8 = _sw374(_sw0._sw1, _sw0._sw6, _sw1)

    def _sw10(_sw0, _sw1, _sw2):
        _sw6, _sw7 = (_sw0._sw15, _sw0._sw4)
        _sw3 = _sw1 % _sw0._sw12 * _sw6[0] + _sw2
        _sw4 = _sw362(_sw6, _sw0._sw11, _sw7, _sw3) - _sw7 * _sw0._sw11[_sw3]
        _sw5 = 65536.0 * _sw6[2] + _sw6[1] - _sw4 / _sw7 * _sw4
        return (_sw0._sw11[_sw3] + _sw4 / _sw7, max(0, _sw5) / (_sw7 - 1))

    @micropython.native
    def _sw6(_sw0, _sw1):
        _sw2 = ticks_us()
        if _sw0._sw7 is not None:
            _sw5 = (ticks_diff(_sw2, _sw0._sw7) + _sw0._sw0 // 2) // _sw0._sw0
            if not _sw5:
                return
            if _sw5 > 1:
                _sw0._sw5 += _sw5 - 1
                _sw0._sw9 = _sw0._sw14
        _sw0._sw7 = _sw2
        _sw3 = _sw0._sw14 % _sw0._sw12 * _sw0._sw15[0]
        for _sw4 in _sw0._sw2:
            _sw0._sw11[_sw3] = _sw4()
            _sw3 += 1
        _sw0._sw14 = (_sw0._sw14 + 1) % _sw0._sw13

def _sw376():
    _sw0 = [65535, 0, 40000, 25, 0]
    _sw1 = Sampler([lambda: 9, _sw0.pop], 1, 4)
    for _sw2 in range(4):
        _sw1._sw7 = ticks_add(ticks_us(), -3000000)
        _sw1._sw6(None)
    _sw3, _sw4 = _sw1._sw10(0, 1)
    if not (_sw3 == 26390 and abs(_sw4 / 1036370000.0 - 1) < 1e-05 and (_sw1._sw5 == 8)):
        raise RuntimeError('this MicroPython makes faulty machine code: update, or use --rate 100')

def _sw374(_sw0, _sw1, _sw2):
    if not _sw2:
        from machine import Timer
        _sw3 = Timer(0)
        _sw3.init(freq=_sw0, callback=_sw1)
        return _sw3
    import rp2

    def program():
        irq(rel(0))[31]
    _sw3 = rp2.StateMachine(3, rp2.asm_pio()(program), freq=round(32 * _sw0))
    _sw3.irq(_sw1, hard=True)
    _sw3.active(1)
    return _sw3