//! A loss of power, as an ext4 on a loop device that is shut down without flushing its log.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use rustix::ioctl::{Setter, ioctl, opcode};
use rustix::process::{Signal, kill_process};
use serde_json::json;

use crate::world::*;

const CUTS: usize = 30;

struct Disk {
    image: PathBuf,
    folder: PathBuf,
}

impl Disk {
    fn new(within: &Path) -> Self {
        let disk = Self { image: within.join("disk.img"), folder: within.join("disk") };
        File::create(&disk.image).unwrap().set_len(128 << 20).unwrap();
        fs::create_dir(&disk.folder).unwrap();
        assert!(Command::new("mkfs.ext4").arg("-q").arg(&disk.image).status().unwrap().success());
        disk.mount();
        disk
    }

    fn mount(&self) {
        assert!(
            Command::new("mount")
                .args(["-o", "loop"])
                .args([&self.image, &self.folder])
                .status()
                .unwrap()
                .success()
        );
    }

    fn unmount(&self) -> bool {
        Command::new("umount").arg(&self.folder).output().unwrap().status.success()
    }

    #[allow(unsafe_code)]
    fn cut_power(&self) {
        const EXT4_IOC_SHUTDOWN: rustix::ioctl::Opcode = opcode::read::<u32>(b'X', 125);
        const NOLOGFLUSH: u32 = 2;
        // SAFETY: this request reads one `u32`, which is what the setter points to.
        unsafe {
            ioctl(File::open(&self.folder).unwrap(), Setter::<EXT4_IOC_SHUTDOWN, u32>::new(NOLOGFLUSH))
        }
        .unwrap();
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        Command::new("umount").arg("--lazy").arg(&self.folder).output().ok();
    }
}

#[test]
#[ignore = "needs to mount a loop device"]
fn with_loop_a_power_cut_loses_no_acknowledged_write_and_leaves_no_temporary_file() {
    let mut w = World::new();
    let disk = Disk::new(&w.root);
    w.vault = disk.folder.join("vault");
    w.set("SPREN_VAULT", w.vault.to_str().unwrap());
    w.set("SPREN_HOME", disk.folder.join("spren").to_str().unwrap());
    for (path, text) in
        [("a.md", "start\n"), ("deep/b.md", "start\n"), ("0.md", "moves\n"), ("link.md", "[[0]]\n")]
    {
        w.put(path, text);
    }
    rustix::fs::syncfs(File::open(&disk.folder).unwrap()).unwrap();

    let acknowledged = Mutex::new(Vec::new());
    for cut in 0..CUTS {
        let (pid, socket) = (w.pid(), text(&w.json("start")["socket"]));
        let (mut name, enough) =
            (w.get("link.md").trim().to_owned(), acknowledged.lock().unwrap().len() + 2 + cut % 5);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let wire = Wire::to(&socket);
                for nth in 0.. {
                    let line = format!("{cut}-{nth}");
                    let mut steps = ["a", "b"]
                        .map(|note| json!({"command": "patch", "note": note, "append": line}))
                        .to_vec();
                    steps.push(json!({"command": "move", "note": name, "path": line}));
                    if !wire.ask(json!({"command": "apply", "steps": steps}))["ok"].is_object() {
                        break;
                    }
                    name.clone_from(&line);
                    acknowledged.lock().unwrap().push(line);
                }
            });
            wait_until("some writes are done", || acknowledged.lock().unwrap().len() >= enough);
            disk.cut_power();
            kill_process(pid, Signal::KILL).unwrap();
        });
        wait_until("the disk is free", || disk.unmount());
        disk.mount();

        w.ok("start");
        let (note, files) = (w.get("a.md"), w.snapshot());
        let last = note.lines().last().unwrap();
        acknowledged.lock().unwrap().iter().for_each(|line| has(&note, &format!("\n{line}\n")));
        assert_eq!((w.get("deep/b.md"), w.get("link.md")), (note.clone(), format!("[[{last}]]\n")));
        assert_eq!(
            files.keys().collect::<Vec<_>>(),
            [&format!("{last}.md"), "a.md", "deep", "deep/b.md", "link.md"]
        );
    }
    w.ok("stop");
}
