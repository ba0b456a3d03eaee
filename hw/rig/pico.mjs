// A Raspberry Pi Pico at 125 MHz in rp2040js, with a headset on UART0. pico.py starts and steers it.
//
// Usage: node pico.mjs RIG_DIR FLASH_IMAGE CONTROL_FD SPEED
// Standard input and output are the board's USB serial port. Flash writes go straight to FLASH_IMAGE, so
// ending the process is a power cut. CONTROL_FD carries one JSON command a line, and an answer to each.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import net from 'node:net';
import path from 'node:path';
import readline from 'node:readline';

import { loadRp2040js, shortenRamWrites } from './fast_core.mjs';

const [rig, imagePath, controlFd, speed] = process.argv.slice(2);
const { ConsoleLogger, GPIOPinState, LogLevel, Simulator, USBCDC } = loadRp2040js(createRequire(path.resolve(rig, 'x')));

const NANOS_PER_CYCLE = 8;
const SLICE_NANOS = 5e6;
const UART_BURST = 24; // MicroPython has the chip interrupt once per this many bytes
const UART_TX_INTERRUPT = 0x20;
const WATCHDOG_ADDRESS = 0x40058000;
const MAX_EVENTS = 200_000;
const MAX_WRITES = 20_000;

console.warn = () => {}; // rp2040js warns of each read of the second core's mailbox

const rom = fs.readFileSync(path.join(rig, 'bootrom.bin'));
const image = fs.openSync(imagePath, 'r+');
const counters = { nanos: 0, awake_cycles: 0, headset_bytes: 0, lost_bytes: 0, flash_writes: 0, boots: 0, usb_up: false, held: false };
const headset = { bytes: Buffer.alloc(0), position: 0, bytesPerSecond: 4132 };
const drivenPins = new Map();
const fromHost = [];
let jumper = [];
const events = [];
const flashWrites = [];
let fatalWrite = Infinity;
let holdingPin = null;
let resume = () => {};
let refreshPins = () => {};

// process.exit() would wait for the read of standard input to end.
const cutPower = () => process.kill(process.pid, 'SIGKILL');

function romFunction(code) {
  for (let entry = rom.readUInt16LE(0x14); ; entry += 4) {
    if (rom.toString('latin1', entry, entry + 2) === code) return rom.readUInt16LE(entry + 2) & ~1;
  }
}
const ERASE = romFunction('RE');
const PROGRAM = romFunction('RP');

function toHost(bytes) {
  try {
    fs.writeSync(1, bytes);
  } catch (error) {
    if (error.code !== 'EAGAIN') throw error; // nobody is reading, and a real port drops the bytes too
  }
}

function attachHeadset(mcu, clock, record) {
  // rp2040js raises the TX interrupt for ever, which hangs machine.UART().
  for (const uart of mcu.uart) {
    uart.checkInterrupts = () =>
      mcu.setInterrupt(uart.irq, !!(uart.interruptStatus & uart.interruptMask & ~UART_TX_INTERRUPT));
  }
  const [uart] = mcu.uart;
  const alarm = clock.createAlarm(() => {
    // rp2040js does not reset a UART that is switched off, but MicroPython also masks its interrupt.
    if (uart.enabled && mcu.core.enabledInterrupts & (1 << uart.irq) && headset.bytes.length) {
      for (let i = 0; i < UART_BURST; i++) {
        if (uart.rxFIFO.full) counters.lost_bytes++;
        uart.feedByte(headset.bytes[headset.position++ % headset.bytes.length]);
      }
      counters.headset_bytes += UART_BURST;
      record('headset', headset.position);
    }
    alarm.schedule((1e9 * UART_BURST) / headset.bytesPerSecond);
  });
  alarm.schedule(0);
}

// rp2040js knows of pull resistors, but does not let them move an input.
function attachPins(mcu, record) {
  const isHigh = (pin) => [GPIOPinState.High, GPIOPinState.InputPullUp].includes(pin.value);
  refreshPins = () =>
    mcu.gpio.forEach((pin, number) => {
      const driver = jumper.includes(number) && jumper.map((end) => mcu.gpio[end]).find((end) => end.outputEnable);
      pin.setInputValue(drivenPins.get(number) ?? isHigh(driver || pin));
    });
  mcu.gpio.forEach((pin, number) =>
    pin.addListener((state) => {
      if (pin.outputEnable) record(state === GPIOPinState.High ? 'high' : 'low', number);
      if (number === holdingPin && state === GPIOPinState.Low) counters.held = true;
      refreshPins();
    }),
  );
  refreshPins();
}

// rp2040js cannot write flash, so the boot ROM's two calls are served here.
function writeFlash(mcu) {
  const r = mcu.core.registers;
  const erasing = r[15] === ERASE;
  const fatal = ++counters.flash_writes >= fatalWrite;
  const count = (erasing ? r[1] : r[2]) >> (fatal ? 1 : 0); // a write that loses power is torn
  if (erasing) mcu.flash.fill(0xff, r[0], r[0] + count);
  else for (let i = 0; i < count; i++) mcu.flash[r[0] + i] &= mcu.readUint8(r[1] + i);
  fs.writeSync(image, mcu.flash, r[0], count, r[0]);
  if (fatal) cutPower();
  if (flashWrites.length < MAX_WRITES) flashWrites.push([r[0], Buffer.from(mcu.flash.slice(r[0], r[0] + count))]);
  r[15] = r[14] & ~1;
}

function boot() {
  const { rp2040: mcu, clock } = new Simulator();
  const { core } = mcu;
  const r = core.registers;
  const bootNanos = counters.nanos;
  const record = (kind, value) => {
    if (events.length < MAX_EVENTS) events.push([kind, bootNanos + clock.nanos, counters.awake_cycles, value]);
  };
  let reset = false;
  counters.boots++;
  counters.usb_up = false;
  mcu.logger = new ConsoleLogger(LogLevel.Error, false);
  mcu.loadBootrom(new Uint32Array(new Uint8Array(rom).buffer));
  mcu.flash.set(fs.readFileSync(imagePath));
  core.PC = 0x10000000;
  const watchdog = mcu.findPeripheral(WATCHDOG_ADDRESS);
  watchdog.onWatchdogTrigger = () => {
    watchdog.alarm.enable = false; // rp2040js would sound it again and again at the same instant
    reset = true;
  };
  shortenRamWrites(mcu);
  attachHeadset(mcu, clock, record);
  attachPins(mcu, record);
  const usb = new USBCDC(mcu.usbCtrl);
  usb.onDeviceConnected = () => (counters.usb_up = true);
  usb.onSerialData = (bytes) => {
    if (bytes.length) record('to host', bytes.length);
    toHost(bytes);
  };

  (function run() {
    const waiting = fromHost.length;
    while (counters.usb_up && fromHost.length && !usb.txFIFO.full) usb.sendSerialByte(fromHost.shift());
    if (fromHost.length < waiting) record('from host', waiting - fromHost.length);
    const [startNanos, startMillis] = [clock.nanos, performance.now()];
    while (!reset && clock.nanos - startNanos < SLICE_NANOS) {
      if (core.waiting) clock.tick(clock.nanosToNextAlarm);
      else if (r[15] === ERASE || r[15] === PROGRAM) writeFlash(mcu);
      else {
        const cycles = core.executeInstruction();
        counters.awake_cycles += cycles;
        clock.tick(cycles * NANOS_PER_CYCLE);
      }
    }
    counters.nanos = bootNanos + clock.nanos;
    // An idle board would race ahead, so it is held to SPEED times the host's clock.
    const aheadMillis = (clock.nanos - startNanos) / 1e6 / speed - (performance.now() - startMillis);
    if (reset) boot();
    else if (counters.held) resume = run;
    else if (aheadMillis >= 1) setTimeout(run, aheadMillis);
    else setImmediate(run);
  })();
}

const commands = {
  boot: () => void setImmediate(boot),
  counters: () => counters,
  events: () => events.splice(0),
  flashWrites: () => flashWrites.splice(0).map(([offset, bytes]) => [offset, bytes.toString('base64')]),
  wear: (base64, bytesPerSecond) =>
    void Object.assign(headset, { bytes: Buffer.from(base64, 'base64'), position: 0, bytesPerSecond }),
  splice: (position, base64) => void Buffer.from(base64, 'base64').copy(headset.bytes, position),
  holdAtFall: (number) => {
    holdingPin = number;
    if (counters.held) setImmediate(resume);
    counters.held = false;
  },
  drive: (number, high) => {
    drivenPins.set(number, high);
    refreshPins();
  },
  bridge: (pins) => {
    jumper = pins;
    refreshPins();
  },
  cutAtWrite: (count) => void (fatalWrite = counters.flash_writes + count),
};

const control = new net.Socket({ fd: Number(controlFd) }).on('error', cutPower);
readline
  .createInterface({ input: control })
  .on('line', (line) => {
    const [name, ...values] = JSON.parse(line);
    control.write(`${JSON.stringify(commands[name](...values) ?? null)}\n`);
  })
  .on('close', cutPower);
fs.createReadStream(null, { fd: 0 })
  .on('data', (bytes) => bytes.forEach((byte) => fromHost.push(byte)))
  .on('error', cutPower);
