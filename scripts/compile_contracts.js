// Prints the runtime code of the demo's stand-in contracts, or of the file given, as JSON.
const fs = require("fs");
const path = require("path");
const solc = require("solc");

const source = process.argv[2] || path.join(__dirname, "../watchdog/demo/StandIns.sol");
const content = fs.readFileSync(source, "utf8");
const output = JSON.parse(solc.compile(JSON.stringify({
  language: "Solidity",
  sources: {"StandIns.sol": {content}},
  settings: {
    // Paris, so that an older anvil on PATH can run it too.
    evmVersion: "paris",
    optimizer: {enabled: true},
    viaIR: true,
    metadata: {appendCBOR: false},
    outputSelection: {"*": {"*": ["evm.deployedBytecode.object"]}},
  },
})));
const errors = (output.errors || []).filter((error) => error.severity === "error");
if (errors.length) throw new Error(errors.map((error) => error.formattedMessage).join("\n"));

const contracts = Object.entries(output.contracts["StandIns.sol"]);
const code = contracts.map(([name, {evm}]) => [name, "0x" + evm.deployedBytecode.object]);
console.log(JSON.stringify(Object.fromEntries(code), null, 2));
