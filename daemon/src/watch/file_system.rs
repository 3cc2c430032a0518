//! Which file systems can change without raising an event on this machine.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::store::fail;

/// The kind of file system that `folder` is on, if it is one that must be polled.
pub fn needing_polls(folder: &Path) -> Option<String> {
    fail::point("file-system").ok()?;
    let found = rustix::fs::statfs(folder).ok()?;
    #[cfg(target_os = "macos")]
    {
        let name = found.f_fstypename.iter().take_while(|&&byte| byte != 0).map(|&byte| byte as u8 as char);
        let name: String = name.collect();
        is_remote_by_name(&name, found.f_flags & libc::MNT_LOCAL as u32 != 0).then_some(name)
    }
    // The number has 32 bits, in a field whose width and sign vary.
    #[cfg(not(target_os = "macos"))]
    remote_by_number(found.f_type as u32).map(str::to_owned)
}

/// By the number that Linux gives each kind.
#[cfg(any(test, not(target_os = "macos")))]
fn remote_by_number(number: u32) -> Option<&'static str> {
    Some(match number {
        // virtiofs, sshfs, rclone, GlusterFS and most cloud drives are among these.
        0x6573_5546 => "FUSE",
        0x6969 => "NFS",
        0x517b | 0xff53_4d42 | 0xfe53_4d42 => "SMB",
        // Also the Windows drives of WSL 2.
        0x0102_1997 => "9p",
        0x5346_4846 => "WSL",
        0x00c3_6400 => "Ceph",
        0x5346_414f | 0x6b41_4653 => "AFS",
        0x7375_7245 => "Coda",
        0x564c => "NCP",
        0x786f_4256 => "vboxsf",
        0xbacb_acbc => "vmhgfs",
        0x7c7c_6673 => "prl_fs",
        0x6a65_6a63 => "virtiofs",
        0x0bd0_0bd0 => "Lustre",
        0x4750_4653 => "GPFS",
        0x1983_0326 => "BeeGFS",
        0x2003_0528 => "OrangeFS",
        0xaad7_aaea => "PanFS",
        0x0116_1970 => "GFS2",
        0x7461_636f => "OCFS2",
        _ => return None,
    })
}

/// By what macOS tells. A FUSE volume can claim to be local.
#[cfg(any(test, target_os = "macos"))]
fn is_remote_by_name(name: &str, is_local: bool) -> bool {
    !is_local || name.contains("fuse") || name.to_lowercase().contains("virtio")
}

/// The mounts in and above `folders`. Mounting raises no event, so they are compared instead.
pub fn mounts_around(folders: &[PathBuf]) -> Vec<String> {
    // The file tells no size, so with no room given it would be read in many small pieces.
    let mut table = Vec::with_capacity(8 << 10);
    File::open("/proc/self/mountinfo").and_then(|mut file| file.read_to_end(&mut table)).ok();
    mounts_in(&String::from_utf8_lossy(&table), folders)
}

fn mounts_in(table: &str, folders: &[PathBuf]) -> Vec<String> {
    let escaped: Vec<PathBuf> = folders.iter().map(|folder| escaped(folder)).collect();
    let is_relevant = |line: &&str| {
        let Some(point) = line.split(' ').nth(4).map(Path::new) else { return false };
        escaped.iter().any(|folder| point.starts_with(folder) || folder.starts_with(point))
    };
    table.lines().filter(is_relevant).map(str::to_owned).collect()
}

/// A path as the mount table spells it.
fn escaped(folder: &Path) -> PathBuf {
    let mut spelled = folder.to_string_lossy().into_owned();
    for character in ['\\', ' ', '\t', '\n'] {
        spelled = spelled.replace(character, &format!("\\{:03o}", character as u32));
    }
    spelled.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn linux_polls_network_and_fuse_file_systems_only() {
        for (number, kind) in [
            (0x6969, Some("NFS")),
            (0xff53_4d42, Some("SMB")),
            (0xfe53_4d42, Some("SMB")),
            (0x0102_1997, Some("9p")),
            (u32::from_be_bytes(*b"esUF"), Some("FUSE")),
            (u32::from_be_bytes(*b"kAFS"), Some("AFS")),
            (u32::from_le_bytes(*b"VBox"), Some("vboxsf")),
            (0xef53, None),      // ext4
            (0x9123_683e, None), // Btrfs
            (0x0102_1994, None), // tmpfs
            (0x794c_7630, None), // overlay
            (0x2fc1_2fc1, None), // ZFS
        ] {
            assert_eq!(remote_by_number(number), kind, "{number:x}");
        }
    }

    #[test]
    fn macos_polls_what_is_not_local_or_only_claims_to_be() {
        for (name, is_local, is_remote) in [
            ("apfs", true, false),
            ("exfat", true, false),
            ("smbfs", false, true),
            ("webdav", false, true),
            ("macfuse", true, true),
            ("AppleVirtIOFS", true, true),
        ] {
            assert_eq!(is_remote_by_name(name, is_local), is_remote, "{name}");
        }
    }

    #[test]
    fn only_mounts_in_or_above_the_folders_count() {
        for (point, counts) in [
            ("/", true),
            (r"/my\040notes", true),
            (r"/my\040notes/share", true),
            (r"/my\040notes2", false),
            ("/media/stick", false),
        ] {
            let table = format!("30 1 0:5 / {point} rw - tmpfs none rw\n");
            assert_eq!(mounts_in(&table, &["/my notes".into()]).len(), usize::from(counts), "{point}");
        }
    }
}
