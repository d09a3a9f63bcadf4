// Runs a program on MicroPython's WebAssembly port, whose integers are those of a 32-bit board.
// Arguments: the folder of the port's npm package, the folder that holds the firmware, the program and its own.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";

const [port, firmware, program, ...words] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(port, "micropython.mjs")));
const board = await loadMicroPython({ heapsize: 16 << 20 }); // it collects garbage only between programs

board.FS.mkdir("/bladepulse_firmware");
for (const name of readdirSync(join(firmware, "bladepulse_firmware")).filter((name) => name.endsWith(".py"))) {
  board.FS.writeFile(`/bladepulse_firmware/${name}`, readFileSync(join(firmware, "bladepulse_firmware", name)));
}
const argv = [program, ...words].map((word) => {
  if (!existsSync(word)) return word;
  board.FS.writeFile(`/${basename(word)}`, readFileSync(word));
  return `/${basename(word)}`;
});
board.runPython(`import sys; assert sys.maxsize < 2**31; sys.argv[:] = ${JSON.stringify(argv)}`);
board.runPython(readFileSync(program, "utf8"));
