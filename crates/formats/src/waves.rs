//! Parallel work on a stream, with the results in order and few of them in memory.

use rayon::prelude::*;

use tcsi_messages::Result;

/// Applies `map` to `items` on all threads, and hands the results to `take` in order. While one
/// wave of items is mapped, the calling thread takes the wave before it and fetches the next.
///
/// The error that is returned is the first in the order of the items, at any thread count.
pub fn map_in_order<A: Send, B: Send>(
    items: impl Iterator<Item = Result<A>>,
    map: impl Fn(A) -> Result<B> + Sync,
    mut take: impl FnMut(B) -> Result<()>,
) -> Result<()> {
    let size = (2 * rayon::current_num_threads()).min(32);
    // A source that has failed is not asked again.
    let mut items =
        items.scan(false, |failed, item| (!std::mem::replace(failed, item.is_err())).then_some(item)).fuse();
    let mut fetched: Vec<Result<A>> = Vec::new();
    let mut mapped: Vec<Result<B>> = Vec::new();
    loop {
        let (wave, ready) = (std::mem::take(&mut fetched), std::mem::take(&mut mapped));
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| mapped = wave.into_par_iter().with_max_len(1).map(|item| map(item?)).collect());
            ready.into_iter().try_for_each(|result| take(result?))?;
            fetched.extend(items.by_ref().take(size));
            Result::<()>::Ok(())
        })?;
        if fetched.is_empty() && mapped.is_empty() {
            return Ok(());
        }
    }
}
