// rp2040js 1.4.3 runs all instructions in one huge function, which V8 compiles badly. Here each gets a function
// of its own, found in a table. What an instruction does, and how many cycles it takes, stay the library's.
import fs from 'node:fs';

const RAM = 0x20000000;
const [CHAIN_START, CHAIN_END] = ['let deltaCycles = 1;', 'this.cycles += deltaCycles;'];

function withHandlers(source) {
  const [start, end] = [source.indexOf(CHAIN_START) + CHAIN_START.length, source.lastIndexOf(CHAIN_END)];
  const tests = [];
  const [open, close] = ['function (opcode, opcode2, opcodePC) { let deltaCycles = 1; {', 'return deltaCycles; },'];
  const handlers = source
    .slice(start, end)
    .replace(/\n {8}(else )?if \(([^{]*)\) \{/g, (_, later, test) => tests.push(test) && `\n${later ? close : ''} ${open}`)
    .replace(/\n {8}else \{/, `\n${close} ${open}`);
  return `${source.slice(0, start)}
    deltaCycles = HANDLERS[wideInstruction ? decode(opcode, opcode2) : DECODED[opcode]].call(this, opcode, opcode2, opcodePC);
    ${source.slice(end)}
    const HANDLERS = [${handlers} ${close}];
    function decode(opcode, opcode2) { return ${tests.map((test, at) => `(${test}) ? ${at} : `).join('')}${tests.length}; }
    const DECODED = Uint8Array.from({ length: 65536 }, (_, opcode) => decode(opcode, 0));`;
}

export function loadRp2040js(require) {
  const load = require.extensions['.js'];
  require.extensions['.js'] = (module, file) =>
    file.endsWith('cortex-m0-core.js') ? module._compile(withHandlers(fs.readFileSync(file, 'utf8')), file) : load(module, file);
  return require('rp2040js');
}

// rp2040js first looks for a peripheral at every address.
export function shortenRamWrites(mcu) {
  const words = new Uint32Array(mcu.sram.buffer);
  mcu.core.writeUint32 = (address, value) => {
    const offset = address - RAM;
    if (offset >= 0 && offset < mcu.sram.length && !(offset & 3)) words[offset >> 2] = value;
    else mcu.writeUint32(address, value);
  };
}
