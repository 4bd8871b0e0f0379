// An issuer, a wallet and a verifier from the OpenWallet Foundation's libraries. One JSON order in, one answer out.
import { X509Certificate, createHash, createPrivateKey, createPublicKey, generateKeyPairSync, randomBytes, sign, verify } from "node:crypto";
import { text } from "node:stream/consumers";
import { Aes128Gcm, CipherSuite, DhkemP256HkdfSha256, HkdfSha256 } from "@hpke/core";
import { Openid4vpClient } from "@openid4vc/openid4vp";
import * as mdoc from "@owf/mdoc";
import { CompactEncrypt, compactVerify, importJWK } from "jose";

const order = JSON.parse(await text(process.stdin));
const bytes = (base64) => new Uint8Array(Buffer.from(base64, "base64"));
const x509 = (der) => new X509Certificate(Buffer.from(der));
const coseKey = (key) => mdoc.CoseKey.fromJwk({ ...key.export({ format: "jwk" }), alg: "ES256" });
const plain = (key) => ({ key, dsaEncoding: "ieee-p1363" });
const suite = new CipherSuite({ kem: new DhkemP256HkdfSha256(), kdf: new HkdfSha256(), aead: new Aes128Gcm() });
const point = ({ jwk: { x, y } }) => ({ kty: "EC", crv: "P-256", x, y });

const context = {
  fetch,
  crypto: {
    random: (length) => new Uint8Array(randomBytes(length)),
    digest: ({ digestAlgorithm, bytes }) => new Uint8Array(createHash(digestAlgorithm).update(bytes).digest()),
    hpke: {
      suites: [mdoc.isoMdocDcApiHpkeSuite],
      async seal({ recipientPublicKey, info, plaintext }) {
        const { enc, ct } = await suite.seal({ recipientPublicKey: await suite.kem.importKey("jwk", point(recipientPublicKey), true), info }, plaintext);
        return { enc: new Uint8Array(enc), ciphertext: new Uint8Array(ct) };
      },
      async open({ recipientKey, enc, info, ciphertext }) {
        const key = await suite.kem.importKey("jwk", { ...point(recipientKey), d: recipientKey.jwk.d }, false);
        return new Uint8Array(await suite.open({ recipientKey: key, enc, info }, ciphertext));
      },
    },
  },
  cose: {
    sign1: {
      sign: async ({ toBeSigned, key }) => new Uint8Array(sign("sha256", toBeSigned, plain(createPrivateKey({ key: key.jwk, format: "jwk" })))),
      verify: async ({ toBeVerified, signature, key }) => verify("sha256", toBeVerified, plain(createPublicKey({ key: point(key), format: "jwk" })), signature),
    },
  },
  x509: {
    getSubjectNameField: ({ certificate, field }) => [x509(certificate).toLegacyObject().subject[field]].filter(Boolean),
    getPublicKey: async ({ certificate }) => coseKey(x509(certificate).publicKey),
    verifyCertificateChain({ trustedCertificates, x5chain }) {
      const root = trustedCertificates.find((each) => x509(x5chain[0]).verify(x509(each).publicKey));
      if (!root) throw new Error("untrusted");
      return { chain: [x5chain[0], root] };
    },
    getCertificateData({ certificate }) {
      const { issuer, subject, serialNumber, fingerprint, validFrom, validTo } = x509(certificate);
      return { issuerName: issuer, subjectName: subject, serialNumber, thumbprint: fingerprint, notBefore: new Date(validFrom), notAfter: new Date(validTo), pem: "" };
    },
  },
};

const client = new Openid4vpClient({
  callbacks: {
    fetch,
    hash: (data) => new Uint8Array(createHash("sha256").update(data).digest()),
    getX509CertificateMetadata: () => ({ sanDnsNames: [], sanUriNames: [] }),
    async verifyJwt({ x5c }, { compact }) {
      context.x509.verifyCertificateChain({ trustedCertificates: [bytes(order.readerRoot)], x5chain: x5c.map(bytes) });
      const key = x509(bytes(x5c[0])).publicKey;
      await compactVerify(compact, key);
      return { verified: true, signerJwk: key.export({ format: "jwk" }) };
    },
    async encryptJwe({ publicJwk, alg, enc, apu, apv }, payload) {
      const jwe = await new CompactEncrypt(Buffer.from(payload))
        .setProtectedHeader({ alg, enc, kid: publicJwk.kid, ...(order.compress && { zip: "DEF" }) })
        .setKeyManagementParameters({ apu: bytes(apu), apv: bytes(apv) })
        .encrypt(await importJWK(publicJwk));
      return { jwe, encryptionJwk: publicJwk };
    },
  },
});

async function issued() {
  const device = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const now = new Date();
  const issuerSigned = await new mdoc.Issuer(order.doctype, context)
    .addIssuerNamespace(order.namespace, { age_over_16: true, age_over_18: true, age_over_65: false, family_name: "Specimen" })
    .sign({
      signingKey: coseKey(createPrivateKey(order.signerKey)),
      certificates: [bytes(order.signer)],
      algorithm: mdoc.SignatureAlgorithm.ES256,
      digestAlgorithm: "SHA-256",
      deviceKeyInfo: { deviceKey: mdoc.DeviceKey.fromJwk(device.publicKey.export({ format: "jwk" })) },
      validityInfo: { signed: now, validFrom: now, validUntil: new Date(+now + 864e5) },
    });
  return { issuerSigned, deviceKey: coseKey(device.privateKey) };
}

async function answerIso(request) {
  const readers = order.readerRoot ? { trustedReaderCertificates: [bytes(order.readerRoot)] } : {};
  const parsedRequest = await mdoc.IsoMdocDcApi.parseRequest({ request, origin: order.origin, ...readers }, context);
  const docRequestIndex = parsedRequest.docRequests.findIndex((each) => each.docType === order.doctype);
  return mdoc.IsoMdocDcApi.createResponse({ parsedRequest, documents: [{ ...(await issued()), docRequestIndex }] }, context);
}

async function vpToken({ credentials }, sessionTranscript) {
  const query = credentials.find((each) => each.format === "mso_mdoc" && each.meta.doctype_value === order.doctype);
  const [namespace, element] = query.claims[0].path;
  const itemsRequest = mdoc.ItemsRequest.create({ docType: order.doctype, namespaces: { [namespace]: { [element]: false } } });
  const deviceRequest = mdoc.DeviceRequest.create({ docRequests: [mdoc.DocRequest.create({ itemsRequest })] });
  const { issuerSigned, deviceKey } = await issued();
  const documents = [{ issuerSigned, docRequestIndex: 0, signature: { signingKey: deviceKey } }];
  const response = await mdoc.Holder.createDeviceResponseForDeviceRequest({ deviceRequest, sessionTranscript, documents }, context);
  return { vp_token: { [query.id]: [response.encodedForOid4Vp] } };
}

async function resolve(authorizationRequest, responseMode) {
  const { params } = client.parseOpenid4vpAuthorizationRequest({ authorizationRequest });
  return (await client.resolveOpenId4vpAuthorizationRequest({ authorizationRequestPayload: params, responseMode })).authorizationRequestPayload;
}

async function answerOpenid(data) {
  const { origin } = order;
  const request = await resolve(data, { type: "dc_api", expectedOrigin: origin });
  const [{ crv, kty, x, y }] = request.client_metadata.jwks.keys;
  const jwkThumbprint = new Uint8Array(createHash("sha256").update(JSON.stringify({ crv, kty, x, y })).digest());
  const transcript = await mdoc.SessionTranscript.forOid4VpDcApi({ origin, nonce: request.nonce, jwkThumbprint }, context);
  const serverMetadata = {
    authorization_signing_alg_values_supported: [],
    authorization_encryption_alg_values_supported: ["ECDH-ES"],
    authorization_encryption_enc_values_supported: [order.compress ? "A256GCM" : "A128GCM"],
  };
  const { jarm } = await client.createOpenid4vpAuthorizationResponse({
    authorizationRequestPayload: request,
    authorizationResponsePayload: await vpToken(request.dcql_query, transcript),
    origin,
    jarm: { encryption: { nonce: randomBytes(16).toString("hex") }, serverMetadata },
  });
  return { response: jarm.responseJwt };
}

async function answerLink(link) {
  const request = await resolve(link, { type: "direct_post" });
  const { client_id: clientId, response_uri: responseUri, nonce } = request;
  const transcript = await mdoc.SessionTranscript.forOid4Vp({ clientId, responseUri, nonce }, context);
  const made = await client.createOpenid4vpAuthorizationResponse({ authorizationRequestPayload: request, authorizationResponsePayload: await vpToken(request.dcql_query, transcript) });
  return (await client.submitOpenid4vpAuthorizationResponse({ authorizationRequestPayload: request, ...made })).response.json();
}

// For the benchmark: milliseconds for each time that it opens and verifies an answer.
async function timeVerifying() {
  const recipient = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const docRequests = [{ docType: order.doctype, namespaces: { [order.namespace]: { age_over_18: false } } }];
  const { request } = await mdoc.IsoMdocDcApi.createRequest({ docRequests, recipientPublicKey: coseKey(recipient.publicKey) }, context);
  const options = { response: await answerIso(request), origin: order.origin, encryptionInfo: request.encryptionInfo, recipientKey: coseKey(recipient.privateKey), trustedCertificates: [{ issuance: [bytes(order.root)] }] };
  const times = [];
  while (times.length < order.rounds) {
    const start = performance.now();
    await mdoc.IsoMdocDcApi.verifyResponse(options, context);
    times.push(performance.now() - start);
  }
  return times;
}

const act = { "org-iso-mdoc": answerIso, direct_post: answerLink, time: timeVerifying }[order.protocol] ?? answerOpenid;
console.log(JSON.stringify(await act(order.data)));
