/* Gives main.rs, the standard library and the crates that `wasil yang` runs two segments of their
   own. On a page fault Linux maps up to 2 MiB around the page, though never beyond its segment, so
   code that is scattered would bring much of the server in with it. A crate that is missing here
   costs memory and nothing else, which the benchmark's `openconfig_compile` shows. */

/* The first match wins. Only a panic needs this half of the standard library. */
SECTIONS {
    .text.backtrace : { *libstd-*.rlib:*(.text.*gimli* .text.*addr2line* .text.*backtrace_rs*) }
} INSERT AFTER .eh_frame;

SECTIONS {
    .rodata.tools : {
        :*.o(.rodata .rodata.*)
        */rustlib/*.rlib:*(.rodata .rodata.*)
        *libwasil_tools-*.rlib:*(.rodata .rodata.*)
        *libwasil_yang-*.rlib:*(.rodata .rodata.*)
        *libannotate_snippets-*.rlib:*(.rodata .rodata.*)
        *libanstream-*.rlib:*(.rodata .rodata.*)
        *libanstyle-*.rlib:*(.rodata .rodata.*)
        *libclap_builder-*.rlib:*(.rodata .rodata.*)
        *libclap_lex-*.rlib:*(.rodata .rodata.*)
        *libcompact_str-*.rlib:*(.rodata .rodata.*)
        *libhashbrown-*.rlib:*(.rodata .rodata.*)
        *libindexmap-*.rlib:*(.rodata .rodata.*)
        *liblibmimalloc_sys-*.rlib:*(.rodata .rodata.*)
        *libmemchr-*.rlib:*(.rodata .rodata.*)
        *libquick_xml-*.rlib:*(.rodata .rodata.*)
        *libregex-*.rlib:*(.rodata .rodata.*)
        *libregex_automata-*.rlib:*(.rodata .rodata.*)
        *libregex_syntax-*.rlib:*(.rodata .rodata.*)
        *libsmallvec-*.rlib:*(.rodata .rodata.*)
        *libstrsim-*.rlib:*(.rodata .rodata.*)
        *libthin_vec-*.rlib:*(.rodata .rodata.*)
        *libunicode_width-*.rlib:*(.rodata .rodata.*)
    }
    .text.tools : {
        :*.o(.text .text.*)
        */rustlib/*.rlib:*(.text .text.*)
        *libwasil_tools-*.rlib:*(.text .text.*)
        *libwasil_yang-*.rlib:*(.text .text.*)
        *libannotate_snippets-*.rlib:*(.text .text.*)
        *libanstream-*.rlib:*(.text .text.*)
        *libanstyle-*.rlib:*(.text .text.*)
        *libclap_builder-*.rlib:*(.text .text.*)
        *libclap_lex-*.rlib:*(.text .text.*)
        *libcompact_str-*.rlib:*(.text .text.*)
        *libhashbrown-*.rlib:*(.text .text.*)
        *libindexmap-*.rlib:*(.text .text.*)
        *liblibmimalloc_sys-*.rlib:*(.text .text.*)
        *libmemchr-*.rlib:*(.text .text.*)
        *libquick_xml-*.rlib:*(.text .text.*)
        *libregex-*.rlib:*(.text .text.*)
        *libregex_automata-*.rlib:*(.text .text.*)
        *libregex_syntax-*.rlib:*(.text .text.*)
        *libsmallvec-*.rlib:*(.text .text.*)
        *libstrsim-*.rlib:*(.text .text.*)
        *libthin_vec-*.rlib:*(.text .text.*)
        *libunicode_width-*.rlib:*(.text .text.*)
    }
    .init : { KEEP(*(SORT_NONE(.init))) }
    .fini : { KEEP(*(SORT_NONE(.fini))) }
    .plt : { *(.plt) }
} INSERT BEFORE .gcc_except_table;

/* With code on both sides of this table, lld sorts it wrongly, and a panic cannot unwind. */
SECTIONS {
    .eh_frame_hdr : { *(.eh_frame_hdr) }
} INSERT BEFORE .tdata;
