//! Telling observers of data that travels without a mailbox, such as the bytes of one write to a connection.
//!
//! None of this schedules an event or draws a number from the event list, so a run is the same with and without it.

use std::rc::{Rc, Weak};

use crate::kernel::current;
use crate::kernel::observer::{Event, TransferStage};
use crate::kernel::state::{Kernel, mode};

/// Data on its way, as observers know it. If it is dropped before it has been read, it is lost.
#[derive(Debug)]
pub struct Transfer {
    /// It may be dropped while another simulation runs, which must not be told of it.
    kernel: Weak<Kernel>,
    id: u64,
}

impl Transfer {
    /// The running code has written something called `name`. `None` if nobody observes the run.
    #[inline]
    pub fn write(name: &'static str, bytes: Option<u64>) -> Option<Transfer> {
        current::if_running(|kernel| {
            kernel.filter(|it| it.is(mode::OBSERVED)).map(|it| begin(it, name, bytes))
        })
    }

    /// It has left its sender, whose step has got as far as the write.
    pub fn leave(&self) {
        self.tell(TransferStage::Left);
    }

    /// All of it can be read now.
    pub fn arrive(&self) {
        self.tell(TransferStage::Arrived);
    }

    /// The running code has taken the last of it.
    pub fn read(self) {
        self.kernel.upgrade().inspect(|kernel| kernel.tell_progress(true));
        self.end(TransferStage::Read);
    }

    /// It has come back to its sender, as the answer to a handshake does.
    pub fn come_back(self) {
        self.end(TransferStage::Returned);
    }

    fn end(mut self, stage: TransferStage) {
        self.tell(stage);
        self.kernel = Weak::new();
    }

    fn tell(&self, stage: TransferStage) {
        if let Some(kernel) = self.kernel.upgrade().filter(|kernel: &Rc<Kernel>| !kernel.closing.get()) {
            kernel.tell(&Event::Transfer { id: self.id, stage });
        }
    }
}

#[cold]
fn begin(kernel: &Kernel, name: &'static str, bytes: Option<u64>) -> Transfer {
    let transfer = Transfer { kernel: kernel.this.clone(), id: kernel.observers.next_id() };
    kernel.tell_progress(false);
    transfer.tell(TransferStage::Written { name, bytes });
    transfer
}

impl Drop for Transfer {
    fn drop(&mut self) {
        self.tell(TransferStage::Lost);
    }
}
