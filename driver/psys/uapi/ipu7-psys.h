/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * /dev/ipu7-psys0. The numbers and layouts are those of Intel's out-of-tree
 * driver on x86-64, so one binary runs on either driver.
 *
 * An open file has one graph. Map its buffers, open it, then request a task
 * for each node and frame. Each task that is accepted gives one event, and
 * poll() reports POLLIN while an event waits.
 */
#ifndef _UAPI_IPU7_PSYS_H
#define _UAPI_IPU7_PSYS_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define IPU7_PSYS_MAX_NODES		5
#define IPU7_PSYS_MAX_LINKS		10
#define IPU7_PSYS_MAX_TERMINALS		32
/* Tasks that one file may have in the firmware; one more gets EINVAL. */
#define IPU7_PSYS_MAX_TASKS		8

#define IPU7_PSYS_BUFFER_INPUT		0x01
#define IPU7_PSYS_BUFFER_OUTPUT		0x02
#define IPU7_PSYS_BUFFER_MAPPED		0x04
/* The CPU has not touched the buffer, or its cache is flushed already. */
#define IPU7_PSYS_BUFFER_NO_FLUSH	0x08
#define IPU7_PSYS_BUFFER_DMA_HANDLE	0x10
#define IPU7_PSYS_BUFFER_USERPTR	0x20

#pragma pack(push, 1)

struct ipu7_psys_buffer {
	__u64 length;
	/* GETBUF takes a page-aligned address and gives a dma-buf. */
	union {
		__s32 fd;
		__u64 address;
	} base;
	/* Where the terminal's payload starts: a multiple of 64. */
	__u32 offset;
	__u32 bytes_used;
	__u32 flags;
	__u32 reserved[2];
};

struct ipu7_psys_terminal {
	__u8 id;
	__u32 size;
};

struct ipu7_psys_profile {
	/* Bit N is set for each terminal N of the node. */
	__u32 terminals[2];
	__u32 devices[4];
	__u32 routes[4];
	__u32 route_enables[4];
};

struct ipu7_psys_node {
	/* Which hardware: 0 is LBFF and 1 is BBPS. */
	__u8 resource;
	/* Its name in links, tasks and events. Use its index in the graph. */
	__u8 id;
	__u8 terminal_count;
	struct ipu7_psys_profile profile;
	struct ipu7_psys_terminal terminals[IPU7_PSYS_MAX_TERMINALS];
};

struct ipu7_psys_endpoint {
	__u8 node;
	__u8 terminal;
};

#define IPU7_PSYS_NO_FOREIGN_KEY	0xffff
#define IPU7_PSYS_NO_PBK		0xff

/* A link whose ends are all zero is not in use. */
struct ipu7_psys_link {
	struct ipu7_psys_endpoint source;
	struct ipu7_psys_endpoint sink;
	__u16 foreign_key;	/* IPU7_PSYS_NO_FOREIGN_KEY */
	__u8 streaming_mode;	/* 0: whole frames */
	__u8 pbk;		/* IPU7_PSYS_NO_PBK */
	__u8 pbk_slot;		/* IPU7_PSYS_NO_PBK */
	/* The sink takes at frame N + 1 what the source gave at frame N. */
	__u8 delayed;
};

struct ipu7_psys_graph {
	__u8 id;		/* Set by the driver. */
	__u8 node_count;
	__u64 nodes;		/* The address of struct ipu7_psys_node[]. */
	struct ipu7_psys_link links[IPU7_PSYS_MAX_LINKS];
};

struct ipu7_psys_task_buffer {
	__u8 terminal;
	struct ipu7_psys_buffer buffer;
};

/* Give a mapped buffer for every terminal of the node. */
struct ipu7_psys_task {
	__u8 graph;
	__u8 node;
	/* Counts from 0 for each node after GRAPH_OPEN, and wraps at 256. */
	__u8 frame;
	__u32 unchanged_payloads[2];
	__u8 buffer_count;
	__u64 buffers;		/* The address of struct ipu7_psys_task_buffer[]. */
};

#define IPU7_PSYS_ERROR_NONE		0
/* The firmware has failed. Close the file and open it again. */
#define IPU7_PSYS_ERROR_INTERNAL	1
/* This task failed; the graph goes on. */
#define IPU7_PSYS_ERROR_FRAME		2
/* The graph was closed before the task had run. */
#define IPU7_PSYS_ERROR_CLOSED		3

struct ipu7_psys_event {
	__u8 graph;
	__u8 node;
	__u8 frame;
	__u32 error;
	__s32 reserved[2];
};

#pragma pack(pop)

/* MAPBUF, UNMAPBUF and GRAPH_CLOSE take the descriptor or id itself. */
#define IPU7_PSYS_MAPBUF	_IOWR('A', 2, int)
#define IPU7_PSYS_UNMAPBUF	_IOWR('A', 3, int)
#define IPU7_PSYS_GETBUF	_IOWR('A', 4, struct ipu7_psys_buffer)
#define IPU7_PSYS_PUTBUF	_IOWR('A', 5, struct ipu7_psys_buffer)
#define IPU7_PSYS_DQEVENT	_IOWR('A', 6, struct ipu7_psys_event)
#define IPU7_PSYS_GRAPH_OPEN	_IOWR('A', 7, struct ipu7_psys_graph)
#define IPU7_PSYS_TASK_REQUEST	_IOWR('A', 8, struct ipu7_psys_task)
#define IPU7_PSYS_GRAPH_CLOSE	_IOWR('A', 9, int)

#endif
