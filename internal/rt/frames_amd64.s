//go:build gc && !ftl_portable

#include "textflag.h"

// func walkFrames(pcs []uintptr) int
TEXT ·walkFrames(SB), NOSPLIT|NOFRAME, $0-32
	MOVQ pcs_base+0(FP), DI
	MOVQ (TLS), R8
	MOVQ 8(R8), R8 // g.stack.hi
	SUBQ $16, R8   // the last place where a record fits
	MOVQ SP, SI    // the previous record
	MOVQ BP, DX
	XORL AX, AX

loop:
	CMPQ AX, pcs_len+8(FP)
	JGE  done
	CMPQ DX, SI
	JLS  done
	CMPQ DX, R8
	JHI  done
	MOVQ 8(DX), BX
	MOVQ BX, (DI)(AX*8)
	INCQ AX
	MOVQ DX, SI
	MOVQ (DX), DX
	JMP  loop

done:
	MOVQ AX, ret+24(FP)
	RET
