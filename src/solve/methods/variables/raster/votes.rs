//! Choosing how pixels vote, and filling a map by that.

use crate::choice::Folds;
use crate::classes::{Ballot, ClassMap, Electorate, GAP};
use tcsi_model::Expected;
use tcsi_tensor::Field;

/// Each pixel's class and the chance that it is wrong, by the ballot that does best on pixels hidden as the gaps lie.
pub(super) fn filled(map: &ClassMap, others: &[&ClassMap], seed: u64) -> (Vec<(u8, f32)>, Option<Expected>) {
    let shape = [map.pixels.len() / map.width, map.width];
    let mut folds =
        Folds::new(Field::from_fn(&shape, |pixel| if map.pixels[pixel] == GAP { f32::NAN } else { 0.0 }), seed).hidden;
    let known = map.pixels.iter().filter(|&&class| class != GAP).count();
    folds.retain(|hidden| hidden.len() < known);
    let ballots = Ballot::all(!others.is_empty());
    // For each ballot, its wrong classes and the doubt in its votes.
    let mut scores = vec![[0.0; 2]; ballots.len()];
    let doubt = |share: f32| 1.02 - f64::from(share);
    for hidden in &folds {
        // Bands are often missing together, and then tell each other nothing.
        let without = |other: &ClassMap| {
            let (mut other, mut lost) =
                (other.clone(), (0..map.pixels.len()).filter(|&pixel| map.pixels[pixel] == GAP));
            if lost.all(|pixel| other.pixels[pixel] == GAP) {
                hidden.iter().for_each(|&pixel| other.pixels[pixel] = GAP);
            }
            other
        };
        let (own, others) = (without(map), Vec::from_iter(others.iter().map(|other| without(other))));
        let others: Vec<&ClassMap> = others.iter().collect();
        let electorate = Electorate::new(&own, &others);
        for (&ballot, [wrong, doubts]) in ballots.iter().zip(&mut scores) {
            for (&pixel, (class, share)) in hidden.iter().zip(electorate.vote(hidden, ballot)) {
                (*wrong, *doubts) = (*wrong + f64::from(class != map.pixels[pixel]), *doubts + doubt(share));
            }
        }
    }
    // The last ballot is there to compare with. It breaks its ties blindly, and wins only by chance.
    let best = (0..ballots.len() - 1).min_by(|&a, &b| scores[a][0].total_cmp(&scores[b][0])).unwrap_or(0);
    let (count, [wrong, doubts]) = (folds.iter().map(Vec::len).sum::<usize>(), scores[best]);
    let gaps: Vec<usize> = (0..map.pixels.len()).filter(|&pixel| map.pixels[pixel] == GAP).collect();
    let mut votes: Vec<(u8, f32)> = map.pixels.iter().map(|&class| (class, 0.0)).collect();
    for (&gap, (class, share)) in gaps.iter().zip(Electorate::new(map, others).vote(&gaps, ballots[best])) {
        votes[gap] = (class, (doubt(share) * (wrong + 1.0) / (doubts + 1.0)).min(1.0) as f32);
    }
    let [own, nearest] = [wrong, scores[ballots.len() - 1][0]].map(|wrong| wrong / count as f64);
    (votes, (count > 0).then(|| Expected::new(count, [own.sqrt(), own], Some(nearest.sqrt()))))
}
