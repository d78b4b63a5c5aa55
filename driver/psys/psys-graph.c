// SPDX-License-Identifier: GPL-2.0
/* The lives of graphs and of their tasks. */

#include <linux/cacheflush.h>
#include <linux/dma-buf.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "ipu7-dma.h"
#include "psys.h"

#define PSYS_MESSAGES_SIZE	(IPU7_PSYS_MAX_TASKS * sizeof(struct ipu7_msg_task))

static void psys_graph_put(struct psys_file *file)
{
	if (file->messages)
		ipu7_dma_free(file->psys->adev, PSYS_MESSAGES_SIZE,
			      file->messages, file->messages_iova, 0);
	file->messages = NULL;
	psys_firmware_put(file->psys);
}

static int psys_graph_start(struct psys_file *file,
			    struct ipu7_msg_graph_open *open)
{
	struct psys *psys = file->psys;
	u8 id = 0;
	int ret;

	guard(mutex)(&psys->lock);
	while (psys->graphs[id])
		if (++id == PSYS_MAX_GRAPHS)
			return -EBUSY;

	ret = psys_firmware_get(psys);
	if (ret)
		return ret;

	open->graph_id = id;
	file->messages = ipu7_dma_alloc(psys->adev, PSYS_MESSAGES_SIZE,
					&file->messages_iova, GFP_KERNEL, 0);
	ret = file->messages ? psys_firmware_call(psys, &open->header) : -ENOMEM;
	if (ret) {
		psys_graph_put(file);
		return ret;
	}
	psys_read_queues(file, psys->reply);

	guard(spinlock_irq)(&psys->irq_lock);
	kfifo_reset(&file->events);
	file->graph_id = id;
	file->state = PSYS_GRAPH_OPEN;
	psys->graphs[id] = file;

	return 0;
}

int psys_graph_open(struct psys_file *file, struct ipu7_psys_graph *graph)
{
	struct psys_draft *draft;
	int ret;

	if (READ_ONCE(file->state) != PSYS_GRAPH_CLOSED)
		return -EINVAL;

	draft = kzalloc_obj(*draft);
	if (!draft)
		return -ENOMEM;

	ret = psys_draft_graph(file, draft, graph);
	if (!ret)
		ret = psys_graph_start(file, (void *)draft->bytes);
	graph->id = file->graph_id;
	kfree(draft);

	return ret;
}

static void psys_task_end(struct psys_file *file, struct psys_task *task,
			  u32 error)
{
	struct ipu7_psys_event event = {
		.graph = file->graph_id,
		.node = task->node,
		.frame = task->frame,
		.error = error,
	};

	while (task->buffer_count)
		task->buffers[--task->buffer_count]->users--;
	task->token = 0;
	file->running--;
	kfifo_put(&file->events, event);
	wake_up_all(&file->wait);
}

static void psys_end_tasks(struct psys_file *file, u32 error)
{
	unsigned int i;

	for (i = 0; i < IPU7_PSYS_MAX_TASKS; i++)
		if (file->tasks[i].token)
			psys_task_end(file, &file->tasks[i], error);
}

void psys_graph_lose(struct psys_file *file)
{
	file->state = PSYS_GRAPH_LOST;
	psys_end_tasks(file, IPU7_PSYS_ERROR_INTERNAL);
}

int psys_graph_close(struct psys_file *file, bool wait_for_tasks)
{
	struct ipu7_msg_graph_close close = {
		.graph_id = file->graph_id,
		.graph_msg_map = IPU_MSG_GRAPH_CLOSE_SEND_RESP |
				 IPU_MSG_GRAPH_CLOSE_SEND_IRQ,
	};
	struct psys *psys = file->psys;

	if (READ_ONCE(file->state) == PSYS_GRAPH_CLOSED)
		return -EINVAL;

	if (wait_for_tasks &&
	    !wait_event_killable_timeout(file->wait, !READ_ONCE(file->running),
					 PSYS_TIMEOUT))
		dev_err(psys->dev, "graph %u: timed out waiting for %u tasks\n",
			file->graph_id, READ_ONCE(file->running));

	guard(mutex)(&psys->lock);
	psys_set_tlv(&close.header.tlv_header, IPU_MSG_TYPE_GRAPH_CLOSE,
		     sizeof(close));
	scoped_guard(spinlock_irq, &psys->irq_lock)
		file->closing = true;
	if (file->state == PSYS_GRAPH_OPEN &&
	    psys_firmware_call(psys, &close.header) == -EINVAL)
		psys_firmware_halt(psys);

	scoped_guard(spinlock_irq, &psys->irq_lock) {
		psys_end_tasks(file, IPU7_PSYS_ERROR_CLOSED);
		psys->graphs[file->graph_id] = NULL;
		file->state = PSYS_GRAPH_CLOSED;
		file->closing = false;
	}
	psys_graph_put(file);

	return 0;
}

void psys_graph_task_done(struct psys *psys,
			  const struct ipu7_msg_task_done *done)
{
	const struct ia_gofo_msg_err *err = &done->header.err;
	u64 token = done->header.header.user_token;
	struct psys_file *file = NULL;
	struct psys_task *task = NULL;
	unsigned int i;

	if (token && done->graph_id < PSYS_MAX_GRAPHS)
		file = psys->graphs[done->graph_id];
	for (i = 0; file && i < IPU7_PSYS_MAX_TASKS; i++)
		if (file->tasks[i].token == token)
			task = &file->tasks[i];

	if (!task) {
		dev_err_ratelimited(psys->dev, "stray task in graph %u\n",
				    done->graph_id);
	} else if (IA_GOFO_MSG_ERR_IS_OK(*err)) {
		psys_task_end(file, task, IPU7_PSYS_ERROR_NONE);
	} else if (file->closing) {
		psys_task_end(file, task, IPU7_PSYS_ERROR_CLOSED);
	} else {
		dev_err_ratelimited(psys->dev,
				    "graph %u node %u frame %u failed, error group %u code %u\n",
				    file->graph_id, task->node, task->frame,
				    err->err_group, err->err_code);
		psys_task_end(file, task, IPU7_PSYS_ERROR_FRAME);
	}
}

static int psys_task_bind(struct psys_file *file, struct psys_task *task,
			  struct ipu7_msg_task *message,
			  const struct ipu7_psys_task_buffer *given)
{
	struct psys_buffer *buffer;
	u64 size;

	if (given->terminal >= IPU7_PSYS_MAX_TERMINALS)
		return -EINVAL;

	size = file->nodes[task->node].sizes[given->terminal];
	if (!size)
		return 0;

	/* The firmware knows no buffer's end, and its neighbour is another's. */
	buffer = psys_buffer_find(file, given->buffer.base.fd);
	if (!buffer || given->buffer.offset + size > buffer->dma_buf->size)
		return -EINVAL;

	if (!(given->buffer.flags & IPU7_PSYS_BUFFER_NO_FLUSH))
		ipu7_dma_sync_sgtable(file->psys->adev, buffer->pages);
	message->term_buffers[given->terminal] = buffer->iova +
						 given->buffer.offset;
	task->buffers[task->buffer_count++] = buffer;

	return 0;
}

static int psys_task_prepare(struct psys_file *file, struct psys_task *task,
			     struct ipu7_msg_task *message,
			     const struct ipu7_psys_task *request)
{
	struct ipu7_psys_task_buffer *buffers;
	int i, ret = 0;

	buffers = memdup_array_user(u64_to_user_ptr(request->buffers),
				    request->buffer_count, sizeof(*buffers));
	if (IS_ERR(buffers))
		return PTR_ERR(buffers);

	task->node = request->node;
	task->frame = request->frame;
	task->buffer_count = 0;
	memset(message, 0, sizeof(*message));
	psys_set_tlv(&message->header.tlv_header, IPU_MSG_TYPE_TASK_REQ,
		     sizeof(*message));
	message->graph_id = file->graph_id;
	message->node_ctx_id = request->node;
	message->frame_id = request->frame;
	message->req_done_msg = 1;
	message->req_done_irq = 1;
	memcpy(message->payload_reuse_bm, request->unchanged_payloads,
	       sizeof(message->payload_reuse_bm));
	for (i = 0; !ret && i < request->buffer_count; i++)
		ret = psys_task_bind(file, task, message, &buffers[i]);
	kfree(buffers);

	return ret;
}

static int psys_task_free_slot(struct psys_file *file)
{
	int slot;

	guard(spinlock_irq)(&file->psys->irq_lock);
	if (file->state != PSYS_GRAPH_OPEN)
		return file->state == PSYS_GRAPH_LOST ? -EIO : -EINVAL;
	/* Every task must find room for its event. */
	if (file->running >= kfifo_avail(&file->events))
		return -EAGAIN;

	for (slot = 0; slot < IPU7_PSYS_MAX_TASKS; slot++)
		if (!file->tasks[slot].token)
			return slot;

	return -EINVAL;
}

int psys_graph_submit(struct psys_file *file, struct ipu7_psys_task *request)
{
	struct ia_gofo_msg_indirect pointer = { };
	int slot = psys_task_free_slot(file);
	struct psys *psys = file->psys;
	struct ipu7_msg_task *message;
	struct psys_task *task;
	int i, ret;

	if (slot < 0)
		return slot;
	if (request->graph != file->graph_id ||
	    request->node >= IPU7_PSYS_MAX_NODES ||
	    !file->nodes[request->node].takes_tasks || !request->buffer_count ||
	    request->buffer_count > IPU7_PSYS_MAX_TERMINALS)
		return -EINVAL;

	task = &file->tasks[slot];
	message = &file->messages[slot];
	ret = psys_task_prepare(file, task, message, request);
	if (ret)
		return ret;

	psys_set_tlv(&pointer.header.tlv_header, IPU_MSG_TYPE_INDIRECT,
		     sizeof(pointer));
	pointer.ref_header = message->header.tlv_header;
	pointer.ref_msg_ptr = file->messages_iova + slot * sizeof(*message);

	/* Holding this from doorbell to bookkeeping makes any reply late enough. */
	guard(spinlock_irq)(&psys->irq_lock);
	if (file->state != PSYS_GRAPH_OPEN)
		return -EIO;

	message->header.user_token = ++psys->last_token;
	clflush_cache_range(message, sizeof(*message));
	ret = psys_firmware_send(psys, file->nodes[task->node].queue,
				 &pointer.header);
	if (ret)
		return ret;

	task->token = psys->last_token;
	for (i = 0; i < task->buffer_count; i++)
		task->buffers[i]->users++;
	file->running++;

	return 0;
}
