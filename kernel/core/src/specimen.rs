// ICAO's specimen passport, for the tests and the benchmark.

fn states() -> Vec<State> {
    let filler = (0..280).map(|n: u16| State { code: [b'Q', (n >> 8) as u8, n as u8], signer: *b"QQ" });
    [State { code: *b"UTO", signer: *b"UT" }].into_iter().chain(filler).collect()
}

fn specimen() -> (Statement, Witness) {
    let zone = b"P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<L898902C36UTO7408122F3912313<<<<<<<<<<<<<<06";
    let dg1 = [&[0x61, 0x5b, 0x5f, 0x1f, 0x58], &zone[..]].concat();
    let opening = [&Sha256::digest(&dg1)[..], &[2], b"UT", &[7; 20]].concat();
    let statement = Statement {
        commitment: Sha256::digest(opening).into(),
        binding: [1; 32],
        today: 20300101,
        born: Some((0, 20120101)),
        issuers: vec![true],
        nationalities: Some(vec![true]),
        kinds: Some(vec![true]),
    };
    (statement, Witness { dg1, format: 2, hash: 2, signer: *b"UT", nonce: [7; 20] })
}
