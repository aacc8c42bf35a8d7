// node read.cjs FILE: prints each message as a line of JSON, read through the indexes as Foxglove reads a file.
const { readFileSync } = require("node:fs");
const { McapIndexedReader } = require("@mcap/core");
const { decompress } = require("fzstd");

async function main(path) {
  const bytes = new Uint8Array(readFileSync(path));
  const readable = {
    size: async () => BigInt(bytes.length),
    read: async (offset, size) => bytes.slice(Number(offset), Number(offset + size)),
  };
  const decompressHandlers = { zstd: (data, size) => decompress(data, new Uint8Array(Number(size))) };
  const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers });
  for await (const { channelId, logTime, data } of reader.readMessages({ validateCrcs: true })) {
    const message = JSON.parse(new TextDecoder().decode(data));
    console.log(JSON.stringify([Number(logTime) / 1e9, reader.channelsById.get(channelId).topic, message]));
  }
}

main(process.argv[2]);
