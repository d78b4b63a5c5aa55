// SPDX-License-Identifier: GPL-2.0
/* The file operations of /dev/ipu7-psys0. */

#include <linux/fs.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "psys.h"

static int psys_file_open(struct inode *inode, struct file *filp)
{
	struct psys *psys = container_of(filp->private_data, struct psys, node);
	struct psys_file *file;

	file = kzalloc_obj(*file);
	if (!file)
		return -ENOMEM;

	kref_get(&psys->ref);
	file->psys = psys;
	mutex_init(&file->lock);
	INIT_LIST_HEAD(&file->buffers);
	INIT_KFIFO(file->events);
	init_waitqueue_head(&file->wait);
	filp->private_data = file;

	guard(mutex)(&psys->files_lock);
	list_add(&file->link, &psys->files);

	return nonseekable_open(inode, filp);
}

/* The hardware lets go of the buffers before they are unmapped. */
void psys_file_revoke(struct psys_file *file)
{
	guard(mutex)(&file->lock);

	if (file->gone)
		return;
	if (READ_ONCE(file->state) != PSYS_GRAPH_CLOSED)
		psys_graph_close(file, false);
	psys_buffer_unmap_all(file);
	WRITE_ONCE(file->gone, true);
	wake_up_all(&file->wait);
}

static int psys_file_release(struct inode *inode, struct file *filp)
{
	struct psys_file *file = filp->private_data;
	struct psys *psys = file->psys;

	psys_file_revoke(file);

	mutex_lock(&psys->files_lock);
	list_del(&file->link);
	mutex_unlock(&psys->files_lock);

	kfree(file);
	psys_put(psys);

	return 0;
}

static bool psys_file_take_event(struct psys_file *file,
				 struct ipu7_psys_event *event)
{
	guard(spinlock_irq)(&file->psys->irq_lock);

	return kfifo_get(&file->events, event);
}

static int psys_file_dequeue(struct file *filp, void __user *result)
{
	struct psys_file *file = filp->private_data;
	struct ipu7_psys_event event;

	while (!psys_file_take_event(file, &event)) {
		if (READ_ONCE(file->gone))
			return -ENODEV;
		if (filp->f_flags & O_NONBLOCK)
			return -EAGAIN;
		if (wait_event_interruptible(file->wait,
					     !kfifo_is_empty(&file->events) ||
					     READ_ONCE(file->gone)))
			return -ERESTARTSYS;
	}

	return copy_to_user(result, &event, sizeof(event)) ? -EFAULT : 0;
}

static long psys_file_ioctl(struct file *filp, unsigned int command,
			    unsigned long number)
{
	struct psys_file *file = filp->private_data;
	void __user *address = (void __user *)number;
	union {
		struct ipu7_psys_buffer buffer;
		struct ipu7_psys_graph graph;
		struct ipu7_psys_task task;
	} arg;
	int ret;

	/* It may sleep for long, and other threads must get on meanwhile. */
	if (command == IPU7_PSYS_DQEVENT)
		return psys_file_dequeue(filp, address);

	guard(mutex)(&file->lock);
	if (file->gone)
		return -ENODEV;

	switch (command) {
	case IPU7_PSYS_MAPBUF:
		return psys_buffer_map(file, number);
	case IPU7_PSYS_UNMAPBUF:
		return psys_buffer_unmap(file, number);
	case IPU7_PSYS_GETBUF:
		if (copy_from_user(&arg.buffer, address, sizeof(arg.buffer)))
			return -EFAULT;
		return psys_buffer_export(&arg.buffer, address);
	case IPU7_PSYS_PUTBUF:
		/* Closing the dma-buf unpins its pages. */
		return 0;
	case IPU7_PSYS_GRAPH_OPEN:
		if (copy_from_user(&arg.graph, address, sizeof(arg.graph)))
			return -EFAULT;
		ret = psys_graph_open(file, &arg.graph);
		if (!ret && copy_to_user(address, &arg.graph,
					 sizeof(arg.graph))) {
			psys_graph_close(file, false);
			return -EFAULT;
		}
		return ret;
	case IPU7_PSYS_GRAPH_CLOSE:
		return psys_graph_close(file, true);
	case IPU7_PSYS_TASK_REQUEST:
		if (copy_from_user(&arg.task, address, sizeof(arg.task)))
			return -EFAULT;
		return psys_graph_submit(file, &arg.task);
	default:
		return -ENOTTY;
	}
}

static __poll_t psys_file_poll(struct file *filp, poll_table *table)
{
	struct psys_file *file = filp->private_data;

	poll_wait(filp, &file->wait, table);

	guard(spinlock_irq)(&file->psys->irq_lock);
	if (!kfifo_is_empty(&file->events))
		return EPOLLIN | EPOLLRDNORM;

	return READ_ONCE(file->gone) ? EPOLLERR | EPOLLHUP : 0;
}

const struct file_operations psys_file_operations = {
	.owner = THIS_MODULE,
	.open = psys_file_open,
	.release = psys_file_release,
	.unlocked_ioctl = psys_file_ioctl,
	.poll = psys_file_poll,
};
