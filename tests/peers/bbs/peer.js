// Reads a case, as the drafts' vectors spell one; checks its signature and proof, and makes its own.
import * as bbs from "@digitalbazaar/bbs-signatures";

const given = JSON.parse(process.argv[2]);
const bytes = (text) => new Uint8Array(Buffer.from(text, "hex"));
const hex = (data) => Buffer.from(data).toString("hex");
const all = {
  ciphersuite: "BLS12-381-SHA-256",
  publicKey: bytes(given.signerKeyPair.publicKey),
  secretKey: bytes(given.signerKeyPair.secretKey),
  header: bytes(given.header),
  presentationHeader: bytes(given.presentationHeader),
  messages: given.messages.map(bytes),
  signature: bytes(given.signature),
  proof: bytes(given.proof),
  disclosedMessageIndexes: given.disclosedIndexes,
  disclosedMessages: given.disclosedIndexes.map((index) => bytes(given.messages[index])),
};
console.log(JSON.stringify({
  takesSignature: await bbs.verifySignature(all),
  takesProof: await bbs.verifyProof(all),
  takesMovedProof: await bbs.verifyProof({ ...all, presentationHeader: bytes("00") }),
  signature: hex(await bbs.sign(all)),
  proof: hex(await bbs.deriveProof(all)),
}));
