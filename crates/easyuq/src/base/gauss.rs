//! The eight-point Gauss–Legendre rule.

/// The positive nodes of the eight-point Gauss–Legendre rule, with their weights.
const RULE: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];

/// The nodes and weights for the panel from `from` to `to`.
pub(crate) fn nodes(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    let (centre, radius) = (from.midpoint(to), to / 2.0 - from / 2.0);
    let mirrored = RULE.into_iter().flat_map(|(node, weight)| [(-node, weight), (node, weight)]);
    mirrored.map(move |(node, weight)| (centre + radius * node, radius * weight))
}
