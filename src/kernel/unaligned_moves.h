// GCC for Windows aligns the stack to 16 bytes, yet spills wider vectors with moves that need more
// (GCC bug 54412). These macros make the assembler read each such move as its unaligned twin, which
// is as fast. The assembler has a flag for that, but CRAN forbids it, and older Rtools lack it.
//
// They hold for the file that includes this, so it must not be built with link-time optimisation.
// tools/platforms.sh checks the object code.
#pragma once

#if defined(_WIN32) && !defined(__clang__)
#define VCBART_READ_AS(aligned, unaligned) \
  __asm__(".macro " aligned " operands:vararg\n" unaligned " \\operands\n.endm")

VCBART_READ_AS("vmovaps", "vmovups");
VCBART_READ_AS("vmovapd", "vmovupd");
VCBART_READ_AS("vmovdqa", "vmovdqu");
VCBART_READ_AS("vmovdqa32", "vmovdqu32");
VCBART_READ_AS("vmovdqa64", "vmovdqu64");
#endif
