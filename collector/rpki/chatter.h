#pragma once

/* Debian's RTRlib is built to trace every step on `stderr`, and has no way to turn that off. This
 * replaces the stream with one that leaves those lines out. Call it before RTRlib's first use. */
void rtrlib_silence(void);
