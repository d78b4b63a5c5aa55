// SPDX-License-Identifier: GPL-2.0
/* Maps dma-bufs for the ISP, and makes dma-bufs of user memory. */

#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "ipu7-dma.h"
#include "psys.h"

#define PSYS_LARGEST_BUFFER	SZ_1G

struct psys_user_memory {
	unsigned int count;
	struct page *pages[];
};

static struct sg_table *psys_user_map(struct dma_buf_attachment *attachment,
				      enum dma_data_direction direction)
{
	struct psys_user_memory *memory = attachment->dmabuf->priv;
	struct sg_table *table;
	int ret;

	table = kzalloc_obj(*table);
	if (!table)
		return ERR_PTR(-ENOMEM);

	ret = sg_alloc_table_from_pages(table, memory->pages, memory->count, 0,
					attachment->dmabuf->size, GFP_KERNEL);
	if (ret)
		goto free_table;

	ret = dma_map_sgtable(attachment->dev, table, direction, 0);
	if (!ret)
		return table;

	sg_free_table(table);
free_table:
	kfree(table);

	return ERR_PTR(ret);
}

static void psys_user_unmap(struct dma_buf_attachment *attachment,
			    struct sg_table *table,
			    enum dma_data_direction direction)
{
	dma_unmap_sgtable(attachment->dev, table, direction, 0);
	sg_free_table(table);
	kfree(table);
}

static void psys_user_free(struct psys_user_memory *memory)
{
	unpin_user_pages_dirty_lock(memory->pages, memory->count, true);
	kvfree(memory);
}

static void psys_user_release(struct dma_buf *dma_buf)
{
	psys_user_free(dma_buf->priv);
}

static const struct dma_buf_ops psys_user_ops = {
	.map_dma_buf = psys_user_map,
	.unmap_dma_buf = psys_user_unmap,
	.release = psys_user_release,
};

static struct dma_buf *psys_user_pin(u64 address, unsigned int count)
{
	DEFINE_DMA_BUF_EXPORT_INFO(info);
	struct psys_user_memory *memory;
	struct dma_buf *dma_buf;
	int pinned;

	memory = kvmalloc(struct_size(memory, pages, count), GFP_KERNEL);
	if (!memory)
		return ERR_PTR(-ENOMEM);

	pinned = pin_user_pages_fast(address, count, FOLL_WRITE | FOLL_LONGTERM,
				     memory->pages);
	memory->count = max(pinned, 0);

	info.ops = &psys_user_ops;
	info.size = (size_t)count << PAGE_SHIFT;
	info.flags = O_RDWR;
	info.priv = memory;
	dma_buf = pinned == count ? dma_buf_export(&info) : ERR_PTR(-EFAULT);
	if (IS_ERR(dma_buf))
		psys_user_free(memory);

	return dma_buf;
}

int psys_buffer_export(struct ipu7_psys_buffer *request,
		       struct ipu7_psys_buffer __user *result)
{
	struct dma_buf *dma_buf;
	int fd;

	if (!request->length || request->length > PSYS_LARGEST_BUFFER ||
	    !PAGE_ALIGNED(request->base.address))
		return -EINVAL;

	dma_buf = psys_user_pin(request->base.address, PFN_UP(request->length));
	if (IS_ERR(dma_buf))
		return PTR_ERR(dma_buf);

	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0) {
		dma_buf_put(dma_buf);
		return fd;
	}

	request->base.address = 0;
	request->base.fd = fd;
	request->flags &= ~IPU7_PSYS_BUFFER_USERPTR;
	request->flags |= IPU7_PSYS_BUFFER_DMA_HANDLE;
	if (copy_to_user(result, request, sizeof(*request))) {
		put_unused_fd(fd);
		dma_buf_put(dma_buf);
		return -EFAULT;
	}
	fd_install(fd, dma_buf->file);

	return 0;
}

struct psys_buffer *psys_buffer_find(struct psys_file *file, int fd)
{
	struct psys_buffer *buffer;

	list_for_each_entry(buffer, &file->buffers, link)
		if (buffer->fd == fd)
			return buffer;

	return NULL;
}

static int psys_buffer_attach(struct psys *psys, struct psys_buffer *buffer)
{
	struct dma_buf_attachment *attachment;
	struct sg_table *pages;
	int ret;

	attachment = dma_buf_attach(buffer->dma_buf,
				    &psys->adev->isp->pdev->dev);
	if (IS_ERR(attachment))
		return PTR_ERR(attachment);

	pages = dma_buf_map_attachment_unlocked(attachment, DMA_BIDIRECTIONAL);
	if (IS_ERR(pages)) {
		ret = PTR_ERR(pages);
		goto detach;
	}

	/* The lock keeps the MMU's power steady while its table changes. */
	scoped_guard(mutex, &psys->lock)
		ret = ipu7_dma_map_sg(psys->adev, pages->sgl, pages->nents,
				      DMA_BIDIRECTIONAL, 0);
	if (ret > 0) {
		buffer->attachment = attachment;
		buffer->pages = pages;
		buffer->iova = sg_dma_address(pages->sgl);
		return 0;
	}

	dma_buf_unmap_attachment_unlocked(attachment, pages, DMA_BIDIRECTIONAL);
detach:
	dma_buf_detach(buffer->dma_buf, attachment);

	return ret ?: -ENOMEM;
}

static int psys_buffer_release(struct psys *psys, struct psys_buffer *buffer)
{
	scoped_guard(spinlock_irq, &psys->irq_lock)
		if (buffer->users)
			return -EBUSY;

	scoped_guard(mutex, &psys->lock)
		ipu7_dma_unmap_sgtable(psys->adev, buffer->pages,
				       DMA_BIDIRECTIONAL, 0);
	dma_buf_unmap_attachment_unlocked(buffer->attachment, buffer->pages,
					  DMA_BIDIRECTIONAL);
	dma_buf_detach(buffer->dma_buf, buffer->attachment);
	dma_buf_put(buffer->dma_buf);
	list_del(&buffer->link);
	kfree(buffer);

	return 0;
}

int psys_buffer_map(struct psys_file *file, int fd)
{
	struct psys_buffer *buffer = psys_buffer_find(file, fd);
	struct dma_buf *dma_buf;
	int ret = 0;

	dma_buf = dma_buf_get(fd);
	if (IS_ERR(dma_buf))
		return -EINVAL;
	if (buffer && buffer->dma_buf == dma_buf)
		goto put;

	/* The number may have been closed, and taken by another dma-buf. */
	if (dma_buf->size > PSYS_LARGEST_BUFFER)
		ret = -EINVAL;
	else if (buffer)
		ret = psys_buffer_release(file->psys, buffer);
	if (ret)
		goto put;

	buffer = kzalloc_obj(*buffer);
	if (!buffer) {
		ret = -ENOMEM;
		goto put;
	}

	buffer->fd = fd;
	buffer->dma_buf = dma_buf;
	ret = psys_buffer_attach(file->psys, buffer);
	if (!ret) {
		list_add(&buffer->link, &file->buffers);
		return 0;
	}

	kfree(buffer);
put:
	dma_buf_put(dma_buf);

	return ret;
}

int psys_buffer_unmap(struct psys_file *file, int fd)
{
	struct psys_buffer *buffer = psys_buffer_find(file, fd);

	return buffer ? psys_buffer_release(file->psys, buffer) : -EINVAL;
}

void psys_buffer_unmap_all(struct psys_file *file)
{
	struct psys_buffer *buffer, *next;

	list_for_each_entry_safe(buffer, next, &file->buffers, link)
		WARN_ON(psys_buffer_release(file->psys, buffer));
}
