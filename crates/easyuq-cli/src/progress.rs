//! Showing how far the work is.

use indicatif::{ProgressBar, ProgressStyle};

/// A bar, or a counter if the total is unknown. It shows only on a terminal, and clears itself.
pub(crate) fn progress(what: &'static str, total: Option<usize>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => {
            (ProgressBar::new(total as u64), "{msg} {wide_bar} {human_pos}/{human_len}, {eta} left")
        }
        None => (ProgressBar::no_length(), "{spinner} {msg} {human_pos}"),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = bar.with_style(style).with_message(what);
    bar.enable_steady_tick(std::time::Duration::from_millis(250));
    bar
}

/// Runs `work` under a bar, for which it tells the total and each step.
pub(crate) fn watched<T>(
    what: &'static str,
    work: impl FnOnce(&dyn easyuq_table::Progress) -> T,
) -> T {
    struct Bar(ProgressBar);

    impl easyuq_table::Progress for Bar {
        fn expect(&self, steps: usize) {
            self.0.inc_length(steps as u64);
        }

        fn advance(&self) -> bool {
            self.0.inc(1);
            true
        }
    }
    work(&Bar(progress(what, Some(0))))
}
