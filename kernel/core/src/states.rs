//! Codes of states: up to three letters in an MRZ, two in a certificate. The circuits' keys follow from these tables.

use crate::circuit::{State, Version};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

pub type Code = &'static str;

/// ISO 3166-1: each entry is the three letters, then the two.
const ISO: &str = "\
    ABWAW AFGAF AGOAO AIAAI ALAAX ALBAL ANDAD AREAE ARGAR ARMAM ASMAS ATAAQ ATFTF ATGAG AUSAU AUTAT AZEAZ BDIBI \
    BELBE BENBJ BESBQ BFABF BGDBD BGRBG BHRBH BHSBS BIHBA BLMBL BLRBY BLZBZ BMUBM BOLBO BRABR BRBBB BRNBN BTNBT \
    BVTBV BWABW CAFCF CANCA CCKCC CHECH CHLCL CHNCN CIVCI CMRCM CODCD COGCG COKCK COLCO COMKM CPVCV CRICR CUBCU \
    CUWCW CXRCX CYMKY CYPCY CZECZ DEUDE DJIDJ DMADM DNKDK DOMDO DZADZ ECUEC EGYEG ERIER ESHEH ESPES ESTEE ETHET \
    FINFI FJIFJ FLKFK FRAFR FROFO FSMFM GABGA GBRGB GEOGE GGYGG GHAGH GIBGI GINGN GLPGP GMBGM GNBGW GNQGQ GRCGR \
    GRDGD GRLGL GTMGT GUFGF GUMGU GUYGY HKGHK HMDHM HNDHN HRVHR HTIHT HUNHU IDNID IMNIM INDIN IOTIO IRLIE IRNIR \
    IRQIQ ISLIS ISRIL ITAIT JAMJM JEYJE JORJO JPNJP KAZKZ KENKE KGZKG KHMKH KIRKI KNAKN KORKR KWTKW LAOLA LBNLB \
    LBRLR LBYLY LCALC LIELI LKALK LSOLS LTULT LUXLU LVALV MACMO MAFMF MARMA MCOMC MDAMD MDGMG MDVMV MEXMX MHLMH \
    MKDMK MLIML MLTMT MMRMM MNEME MNGMN MNPMP MOZMZ MRTMR MSRMS MTQMQ MUSMU MWIMW MYSMY MYTYT NAMNA NCLNC NERNE \
    NFKNF NGANG NICNI NIUNU NLDNL NORNO NPLNP NRUNR NZLNZ OMNOM PAKPK PANPA PCNPN PERPE PHLPH PLWPW PNGPG POLPL \
    PRIPR PRKKP PRTPT PRYPY PSEPS PYFPF QATQA REURE ROURO RUSRU RWARW SAUSA SDNSD SENSN SGPSG SGSGS SHNSH SJMSJ \
    SLBSB SLESL SLVSV SMRSM SOMSO SPMPM SRBRS SSDSS STPST SURSR SVKSK SVNSI SWESE SWZSZ SXMSX SYCSC SYRSY TCATC \
    TCDTD TGOTG THATH TJKTJ TKLTK TKMTM TLSTL TONTO TTOTT TUNTN TURTR TUVTV TWNTW TZATZ UGAUG UKRUA UMIUM URYUY \
    USAUS UZBUZ VATVA VCTVC VENVE VGBVG VIRVI VNMVN VUTVU WLFWF WSMWS YEMYE ZAFZA ZMBZM ZWEZW";
/// Doc 9303 part 3, section 5, where it departs from ISO. Utopia is the state of specimens.
/// ISO has no code for Kosovo. ICAO's are RKS and KS, but many states write XXK and XK.
const ICAO: &str = "\
    DDE GBDGB GBNGB GBOGB GBPGB GBSGB RKSKS EUEEU UNOUN UNAUN UNKUN XOMXO XPOXP XCCXC XESXE XMPXM UTOUT XXKKS";
/// Signers that issue documents in another's name. Any other mismatch is refused.
const SIGNS_ALSO: [(Code, &str); 4] = [
    ("CN", "HKG MAC"),
    ("GB", "AIA BMU CYM FLK GGY GIB IMN JEY MSR SHN TCA VGB"),
    ("XK", "RKS XXK"),
    ("ZZ", "UNO UNA UNK"),
];
/// Nationality codes that belong to no state: stateless, two kinds of refugee, unspecified.
const STATELESS: [Code; 4] = ["XXA", "XXB", "XXC", "XXX"];
const EU: &str = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK";

/// The country of each MRZ code.
pub static COUNTRIES: LazyLock<BTreeMap<Code, Code>> =
    LazyLock::new(|| ISO.split(' ').chain(ICAO.split(' ')).map(|entry| entry.split_at(entry.len() - 2)).collect());

/// Every pair of an issuing state and the country of a signer that may vouch for it.
pub static SIGNED_FOR: LazyLock<BTreeSet<(Code, Code)>> = LazyLock::new(|| {
    let others = SIGNS_ALSO.iter().flat_map(|&(signer, states)| states.split(' ').map(move |state| (state, signer)));
    COUNTRIES.iter().map(|(&state, &country)| (state, country)).chain(others).collect()
});

/// The sets that every gate and wallet knows by name.
pub static NAMED_SETS: LazyLock<BTreeMap<Code, BTreeSet<Code>>> = LazyLock::new(|| {
    BTreeMap::from([("EU", EU.split(' ').collect()), ("EEA", EU.split(' ').chain(["IS", "LI", "NO"]).collect())])
});

pub fn all_codes() -> BTreeSet<Code> {
    COUNTRIES.keys().copied().chain(STATELESS).collect()
}

/// These leave the holder's nationality open, so they never count as "not in" a set.
pub fn leaves_nationality_open(code: &str) -> bool {
    (code.starts_with('X') && !["XXA", "XXK"].contains(&code)) || ["EUE", "UNO", "UNA", "UNK"].contains(&code)
}

/// The code and the signer of each row of a circuit's table.
pub fn rows(version: Version) -> impl Iterator<Item = (Code, Code)> {
    let all = SIGNED_FOR.iter().copied().chain(STATELESS.map(|code| (code, "\0\0")));
    all.filter(move |&(code, _)| version != Version::First || code != "XXK")
}

pub fn table(version: Version) -> Vec<State> {
    fn padded<const N: usize>(text: &str) -> [u8; N] {
        std::array::from_fn(|n| text.as_bytes().get(n).copied().unwrap_or(b'<'))
    }
    rows(version).map(|(code, signer)| State { code: padded(code), signer: padded(signer) }).collect()
}
