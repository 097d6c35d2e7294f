// A Pico whose USB serial port is stdin and stdout, paced to the wall clock.
// Usage: node pico.mjs IMAGE.uf2 BOOTROM.bin FOLDER
// FOLDER/flash.bin keeps its flash memory. FOLDER/adc.json may hold levels, as {"26": 31000}.
import fs from "fs";
import { ConsoleLogger, LogLevel, Simulator, USBCDC } from "rp2040js";

const FLASH_START = 0x10000000;
const FLASH_BYTES = 2 << 20;
const ERASED = 0xff;
const SECTOR = { bytes: 4096, ns: 45e6 }; // to erase
const PAGE = { bytes: 256, ns: 0.4e6 }; // to program
const UF2 = { block: 512, address: 12, length: 16, payload: 32 };
const ROM_TABLE_POINTER = 0x14;
const OSCILLATOR = { peripheral: 0x40060, randomBit: 0x1c };
const REGULATOR = { peripheral: 0x40064, resetCause: 0x08, poweredOn: 1 << 8 };
const FLASH_SELECT = 1; // of the QSPI pins
const ADC = { firstPin: 26, level: 30000, noise: 40, step: 16, highest: 4095 };
const CYCLE_NS = 8;
const SLICE_NS = 5e6; // of the chip's time, between looks at the serial port
const MOST_LAG_MS = 2000; // that it tries to make up
const LEVELS_EVERY_MS = 100;
const PACE_EVERY_MS = 10000;

const [imagePath, romPath, folder] = process.argv.slice(2);
console.log = console.warn = console.error; // stdout is the serial port

const rom = fs.readFileSync(romPath);
const eraseAddress = romFunction("RE");
const programAddress = romFunction("RP");
const flashPath = `${folder}/flash.bin`;
const flash = loadFlash();
const flashFile = fs.openSync(flashPath, "r+");

let chip, clock, serial, isConnected, isResetting, bootedAtMs;
let input = Buffer.alloc(0);
let levels = {};
let awakeNs = 0;

function romFunction(code) {
  for (let at = rom.readUInt16LE(ROM_TABLE_POINTER); ; at += 4) {
    if (rom.toString("latin1", at, at + 2) === code) return rom.readUInt16LE(at + 2) & ~1;
  }
}

function loadFlash() {
  const isNew = !fs.existsSync(flashPath);
  const bytes = isNew ? Buffer.alloc(FLASH_BYTES, ERASED) : fs.readFileSync(flashPath);
  const image = fs.readFileSync(imagePath);
  for (let at = 0; at < image.length; at += UF2.block) {
    const start = at + UF2.payload;
    const end = start + image.readUInt32LE(at + UF2.length);
    image.copy(bytes, image.readUInt32LE(at + UF2.address) - FLASH_START, start, end);
  }
  fs.writeFileSync(flashPath, bytes);
  return bytes;
}

function boot() {
  ({ rp2040: chip, clock } = new Simulator());
  chip.loadBootrom(new Uint32Array(rom.buffer, rom.byteOffset, rom.length / 4));
  chip.logger = new ConsoleLogger(LogLevel.Error, false);
  chip.flash.set(flash);
  chip.core.PC = FLASH_START;
  const watchdog = Object.values(chip.peripherals).find((part) => "onWatchdogTrigger" in part);
  watchdog.onWatchdogTrigger = () => (isResetting = true);
  addSensors(chip.adc);
  addRandomness(chip.peripherals[OSCILLATOR.peripheral]);
  addPowerOnState();
  keepPacketOrder(chip.usbCtrl);
  serial = new USBCDC(chip.usbCtrl);
  endFullPackets(serial);
  serial.onDeviceConnected = () => {
    isConnected = true;
    console.error("connected");
  };
  serial.onSerialData = (bytes) => {
    try {
      fs.writeSync(1, bytes);
    } catch {} // with nobody reading, a Pico drops its output too
  };
  isConnected = isResetting = false;
  bootedAtMs = performance.now();
}

function gaussian() {
  return Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());
}

function addSensors(adc) {
  const read = adc.onADCRead;
  adc.onADCRead = (channel) => {
    const reading = (levels[ADC.firstPin + channel] ?? ADC.level) + ADC.noise * gaussian();
    adc.channelValues[channel] = Math.max(0, Math.min(ADC.highest, Math.round(reading / ADC.step)));
    read(channel);
  };
}

// os.urandom reads this bit. Without it, each start would have the same boot id.
function addRandomness(oscillator) {
  const read = oscillator.readUint32.bind(oscillator);
  oscillator.readUint32 = (offset) =>
    offset === OSCILLATOR.randomBit ? Math.round(Math.random()) : read(offset);
}

// CircuitPython waits for the flash chip's select pin to be pulled up, and asks why it was reset.
function addPowerOnState() {
  Object.defineProperty(chip.qspi[FLASH_SELECT], "inputValue", { value: true });
  const regulator = chip.peripherals[REGULATOR.peripheral];
  regulator.readUint32 = (offset) => (offset === REGULATOR.resetCause ? REGULATOR.poweredOn : 0);
}

// rp2040js 1.4 sends the second half of a double buffer first, which scrambles MicroPython 1.19.
function keepPacketOrder(usb) {
  const update = usb.DPRAMUpdated.bind(usb);
  const sends = [];
  for (const alarm of usb.endpointWriteAlarms) {
    const schedule = alarm.schedule.bind(alarm);
    alarm.schedule = (...packet) => sends.unshift(() => schedule(...packet));
  }
  usb.DPRAMUpdated = (offset, value) => {
    update(offset, value);
    sends.splice(0).forEach((send) => send());
  };
}

// MicroPython 1.19 holds input back until a short packet comes. From a computer, mpremote's closing
// byte is one. A pseudo-terminal joins it to the write before, which may fill the last packet.
function endFullPackets(serial) {
  const { usb } = serial;
  const [read, complete] = [usb.onEndpointRead, serial.completeRead.bind(serial)];
  let wasFull = false;
  serial.completeRead = (size) => {
    wasFull = serial.txFIFO.itemCount >= size;
    complete(size);
  };
  usb.onEndpointRead = (endpoint, size) => {
    if (endpoint === serial.outEndpoint && wasFull && serial.txFIFO.empty) serial.completeRead(size);
    else read(endpoint, size);
  };
}

// rp2040js has no flash chip, so the ROM's two functions that write to one are done here.
function erase() {
  const [offset, count] = chip.core.registers;
  flash.fill(ERASED, offset, offset + count);
  finishWrite(offset, count, SECTOR);
}

function program() {
  const [offset, source, count] = chip.core.registers;
  for (let at = 0; at < count; at++) flash[offset + at] &= chip.readUint8(source + at);
  finishWrite(offset, count, PAGE);
}

function finishWrite(offset, count, unit) {
  chip.flash.set(flash.subarray(offset, offset + count), offset);
  fs.writeSync(flashFile, flash, offset, count, offset);
  clock.tick((count / unit.bytes) * unit.ns);
  chip.core.PC = chip.core.LR & ~1;
}

function runUntil(endNs) {
  const { core } = chip;
  while (clock.nanos < endNs && !isResetting) {
    if (core.waiting) clock.tick(Math.min(clock.nanosToNextAlarm || Infinity, endNs - clock.nanos));
    else if (core.PC === eraseAddress) erase();
    else if (core.PC === programAddress) program();
    else {
      const ns = core.executeInstruction() * CYCLE_NS;
      awakeNs += ns;
      clock.tick(ns);
    }
  }
}

function runSlice() {
  while (isConnected && input.length && !serial.txFIFO.full) {
    serial.sendSerialByte(input[0]);
    input = input.subarray(1);
  }
  runUntil(Math.min((performance.now() - bootedAtMs) * 1e6, clock.nanos + SLICE_NS));
  if (isResetting) boot();
  const lagMs = performance.now() - bootedAtMs - clock.nanos / 1e6;
  if (lagMs > MOST_LAG_MS) bootedAtMs += lagMs - MOST_LAG_MS;
  if (lagMs > SLICE_NS / 1e6 / 2) setImmediate(runSlice);
  else setTimeout(runSlice, 1);
}

function readLevels() {
  try {
    levels = JSON.parse(fs.readFileSync(`${folder}/adc.json`));
  } catch {} // there are none, or they are being written
}

let logged = { wallMs: performance.now(), chipNs: 0, awakeNs: 0 };
function logPace() {
  const now = { wallMs: performance.now(), chipNs: clock.nanos, awakeNs };
  const chipNs = now.chipNs - logged.chipNs;
  const pace = chipNs / 1e6 / (now.wallMs - logged.wallMs);
  const awake = (100 * (now.awakeNs - logged.awakeNs)) / chipNs;
  if (chipNs > 0) console.error(`pace ${pace.toFixed(2)} of life, awake ${awake.toFixed(1)}%`);
  logged = now;
}

setInterval(readLevels, LEVELS_EVERY_MS);
setInterval(logPace, PACE_EVERY_MS);
process.stdin.on("data", (bytes) => (input = Buffer.concat([input, bytes])));
process.stdin.on("end", process.exit);
boot();
runSlice();
