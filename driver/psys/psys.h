/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PSYS_H
#define PSYS_H

#include <linux/completion.h>
#include <linux/kfifo.h>
#include <linux/kref.h>
#include <linux/miscdevice.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "abi/ipu7_fw_msg_abi.h"
#include "ipu7.h"
#include "ipu7-bus.h"
#include "ipu7-syscom.h"
#include "uapi/ipu7-psys.h"

#define PSYS_MAX_GRAPHS		8
#define PSYS_MAX_EVENTS		64
#define PSYS_TIMEOUT		msecs_to_jiffies(IPU_PSYS_CMD_TIMEOUT_MS)

/* For kernels before 7.0. */
#ifndef kzalloc_obj
#define kzalloc_obj(object) kzalloc(sizeof(object), GFP_KERNEL)
#endif

/* Locks nest as: psys.files_lock, psys_file.lock, psys.lock, psys.irq_lock. */

struct psys_buffer {
	struct list_head link;
	int fd;
	struct dma_buf *dma_buf;
	struct dma_buf_attachment *attachment;
	struct sg_table *pages;
	dma_addr_t iova;
	unsigned int users;	/* Tasks in the firmware; under irq_lock. */
};

struct psys_task {
	/* What the firmware echoes; 0 while the slot is free. Under irq_lock. */
	u64 token;
	u8 node;
	u8 frame;
	unsigned int buffer_count;
	struct psys_buffer *buffers[IPU7_PSYS_MAX_TERMINALS];
};

struct psys_node {
	bool takes_tasks;
	u8 queue;
	u32 sizes[IPU7_PSYS_MAX_TERMINALS];
};

enum psys_graph_state {
	PSYS_GRAPH_CLOSED,
	PSYS_GRAPH_OPEN,
	PSYS_GRAPH_LOST,	/* The firmware was stopped under it. */
};

/* An open file, and its one graph. */
struct psys_file {
	struct psys *psys;
	struct list_head link;
	struct mutex lock;	/* Serialises the ioctls. */
	bool gone;		/* The device was removed. */
	struct list_head buffers;
	u8 graph_id;
	struct psys_node nodes[IPU7_PSYS_MAX_NODES];
	struct ipu7_msg_task *messages;	/* One for each task. */
	dma_addr_t messages_iova;

	/* Under irq_lock. */
	enum psys_graph_state state;
	bool closing;
	struct psys_task tasks[IPU7_PSYS_MAX_TASKS];
	unsigned int running;
	DECLARE_KFIFO(events, struct ipu7_psys_event, PSYS_MAX_EVENTS);
	wait_queue_head_t wait;
};

struct psys {
	struct kref ref;
	struct ipu7_bus_device *adev;
	struct device *dev;
	struct miscdevice node;
	struct mutex files_lock;	/* Guards files. */
	struct list_head files;

	struct mutex lock;	/* Guards power, DMA allocation and commands. */
	unsigned int users;	/* Graphs that are not closed. */
	struct ipu7_syscom_context syscom;
	struct syscom_queue_config queues[FWPS_MSG_ABI_MAX_QUEUES];
	void *config;
	dma_addr_t config_iova;
	struct delayed_work watchdog;

	spinlock_t irq_lock;	/* Guards the queues and all below. */
	bool running;
	struct psys_file *graphs[PSYS_MAX_GRAPHS];
	u64 last_token;
	u64 awaited_token;
	u8 reply[FWPS_MSG_FW2HOST_MAX_SIZE];
	struct completion replied;
};

/* A message under construction. Each item follows the one before. */
struct psys_draft {
	u8 bytes[FWPS_MSG_HOST2FW_MAX_SIZE];
	size_t size;
};

static inline void psys_set_tlv(struct ia_gofo_tlv_header *header, u16 type,
				size_t size)
{
	header->tlv_type = type;
	header->tlv_len32 = size / TLV_ITEM_ALIGNMENT;
}

/* psys-device.c */
void psys_put(struct psys *psys);

/* psys-file.c */
extern const struct file_operations psys_file_operations;
void psys_file_revoke(struct psys_file *file);

/* psys-buffer.c */
int psys_buffer_export(struct ipu7_psys_buffer *request,
		       struct ipu7_psys_buffer __user *result);
int psys_buffer_map(struct psys_file *file, int fd);
int psys_buffer_unmap(struct psys_file *file, int fd);
void psys_buffer_unmap_all(struct psys_file *file);
struct psys_buffer *psys_buffer_find(struct psys_file *file, int fd);

/* psys-message.c */
int psys_draft_graph(struct psys_file *file, struct psys_draft *draft,
		     const struct ipu7_psys_graph *graph);
void psys_read_queues(struct psys_file *file, const u8 *reply);

/* psys-graph.c */
int psys_graph_open(struct psys_file *file, struct ipu7_psys_graph *graph);
int psys_graph_close(struct psys_file *file, bool wait_for_tasks);
int psys_graph_submit(struct psys_file *file, struct ipu7_psys_task *request);
/* These two need irq_lock. */
void psys_graph_task_done(struct psys *psys,
			  const struct ipu7_msg_task_done *done);
void psys_graph_lose(struct psys_file *file);

/* psys-firmware.c */
void psys_firmware_init(struct psys *psys);
irqreturn_t psys_firmware_interrupt(struct ipu7_bus_device *adev);
/* These four need psys.lock. */
int psys_firmware_get(struct psys *psys);
void psys_firmware_put(struct psys *psys);
void psys_firmware_halt(struct psys *psys);
int psys_firmware_call(struct psys *psys, struct ia_gofo_msg_header *command);
/* Needs irq_lock. */
int psys_firmware_send(struct psys *psys, u8 queue,
		       const struct ia_gofo_msg_header *message);

#endif
