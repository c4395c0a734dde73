//! The specifications in `specs/`, built into the binary.

const FILES: [(&str, &str); 5] = [
    ("aodv.awn", include_str!("../../specs/aodv.awn")),
    ("aodv_forward_all.awn", include_str!("../../specs/aodv_forward_all.awn")),
    ("aodv_uppaal.awn", include_str!("../../specs/aodv_uppaal.awn")),
    ("aodv_untimed.awn", include_str!("../../specs/aodv_untimed.awn")),
    ("qmsg.awn", include_str!("../../specs/qmsg.awn")),
];

pub fn text(name: &str) -> Option<&'static str> {
    FILES.iter().find(|file| file.0 == name).map(|file| file.1)
}

pub fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|file| file.0)
}

pub fn file_with_process(process: &str) -> Option<&'static str> {
    let heading = format!("\nproc {process}(");
    FILES.iter().find(|file| file.1.contains(&heading)).map(|file| file.0)
}
