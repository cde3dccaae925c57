# A boot sector that makes a known load, since a whole OS would take an hour to boot inside the emulator.
# It waits until the second sector of its first disk is not empty, uses its second disk and its second NE2000 card, and halts.
# WRITES, READS, SECTORS, PACKETS and LENGTH come from the command line.
        .code16
        .macro  put register, value
        lea     \register(%bp), %dx
        mov     $\value, %al
        out     %al, %dx
        .endm

        xor     %ax, %ax
        mov     %ax, %ds
        mov     %ax, %es
        sti
wait:   hlt
        mov     $0x0201, %ax            # BIOS: read one sector, the second, of the first disk
        mov     $2, %cx
        mov     $0x80, %dx
        mov     $0x8000, %bx
        int     $0x13
        cmpb    $0, 0x8000
        je      wait

        mov     $0x4300, %bx            # BIOS: extended write
        mov     $WRITES, %cx
        call    disk
        mov     $0x4200, %bx            # BIOS: extended read
        mov     $READS, %cx
        call    disk

        mov     $0xb102, %ax            # PCI BIOS: find the second RTL8029
        mov     $0x8029, %cx
        mov     $0x10ec, %dx
        mov     $1, %si
        int     $0x1a
        mov     $0xb109, %ax            # PCI BIOS: read its first base address
        mov     $0x10, %di
        int     $0x1a
        and     $0xfffc, %cx
        mov     %cx, %bp
        put     4, 0x40                 # The page of the card's memory to send from
        put     5, (LENGTH & 255)
        put     6, (LENGTH >> 8)
        mov     $PACKETS, %cx
send:   put     0, 0x26
        loop    send
        put     0, 0x21                 # A stopped card takes all packets, and forgets them.
done:   hlt
        jmp     done

disk:   pusha
        mov     %bx, %ax
        mov     $0x81, %dl
        mov     $request, %si
        int     $0x13
        popa
        loop    disk
        ret

request: .word  16, SECTORS, 0, 0x1000, 0, 0, 0, 0
        .org    510
        .word   0xaa55
