//! A program with only `core`, `alloc` and C's allocator. If the quadtree brought in the standard
//! library, there would be two panic handlers, and this would not compile.

#![no_std]
#![no_main]

use core::alloc::{GlobalAlloc, Layout};

use nearball_quadtree::PointQuadtree;

// These have no safe form. Without the standard library, a program must supply them itself.
#[link(name = "c")]
unsafe extern "C" {
    safe fn aligned_alloc(alignment: usize, size: usize) -> *mut u8;
    safe fn abort() -> !;
    fn free(block: *mut u8);
}

struct CAllocator;

unsafe impl GlobalAlloc for CAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        aligned_alloc(layout.align(), layout.pad_to_align().size())
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        unsafe { free(block) }
    }
}

#[global_allocator]
static ALLOCATOR: CAllocator = CAllocator;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}

/// The precompiled `alloc` names this for unwinding, which never happens here.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    let tree = PointQuadtree::new((0..100).map(|x| ([f64::from(x), 0.0], ()))).unwrap();
    tree.nearest_iter(&[-3.0, 4.0]).unwrap().next().unwrap().0 as i32
}
