//go:build !purego

#include "textflag.h"

#define FILL(byte, x, y) \
	MOVL         $byte, AX \
	VMOVD        AX, x     \
	VPBROADCASTB x, y

// func markStopsAVX2(dst, b []byte)
TEXT ·markStopsAVX2(SB), NOSPLIT, $0-48
	MOVQ dst_base+0(FP), DI
	MOVQ b_base+24(FP), SI
	MOVQ b_len+32(FP), CX
	SHRQ $5, CX
	JZ   done
	FILL(0x22, X1, Y1) // the quote
	FILL(0x5c, X2, Y2) // the backslash
	FILL(0x1f, X3, Y3) // the last control character

loop:
	VMOVDQU   (SI), Y0
	VPCMPEQB  Y0, Y1, Y4
	VPCMPEQB  Y0, Y2, Y5
	VPMINUB   Y0, Y3, Y6 // a byte is a control character if this leaves it as it is
	VPCMPEQB  Y0, Y6, Y6
	VPOR      Y4, Y5, Y4
	VPOR      Y4, Y6, Y4
	VPMOVMSKB Y4, AX
	MOVL      AX, (DI)
	ADDQ      $32, SI
	ADDQ      $4, DI
	DECQ      CX
	JNZ       loop
	VZEROUPPER

done:
	RET
