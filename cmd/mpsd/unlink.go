package main

// The go-astiav module refers to libavfilter and libavdevice, which mpsd never
// calls. With these definitions the linker leaves both out, and with them some 80
// shared libraries whose loading would take half of each process's start-up.

/*
#cgo LDFLAGS: -Wl,--as-needed
#define UNUSED(name) __attribute__((weak)) void name(void) { __builtin_trap(); }
UNUSED(av_buffersink_get_frame_flags)
UNUSED(av_buffersrc_add_frame_flags)
UNUSED(avdevice_register_all)
UNUSED(avfilter_free)
UNUSED(avfilter_get_by_name)
UNUSED(avfilter_graph_alloc)
UNUSED(avfilter_graph_config)
UNUSED(avfilter_graph_create_filter)
UNUSED(avfilter_graph_dump)
UNUSED(avfilter_graph_free)
UNUSED(avfilter_graph_parse_ptr)
UNUSED(avfilter_graph_send_command)
UNUSED(avfilter_inout_alloc)
UNUSED(avfilter_inout_free)
*/
import "C"
