// SPDX-License-Identifier: GPL-2.0
/* Runs the firmware while any graph is open, and carries its messages. */

#include <linux/cacheflush.h>
#include <linux/iopoll.h>
#include <linux/pm_runtime.h>

#include "abi/ipu7_fw_psys_config_abi.h"
#include "ipu7-boot.h"
#include "ipu7-buttress-regs.h"
#include "ipu7-dma.h"
#include "ipu7-platform-regs.h"
#include "psys.h"

#define PSYS_WATCHDOG_INTERVAL		msecs_to_jiffies(250)
#define PSYS_NODE_POWER_TIMEOUT_US	(200 * USEC_PER_MSEC)
#define PSYS_REPLY_SLOTS		64
#define PSYS_COMMAND_SLOTS		4

static void __iomem *psys_registers(struct psys *psys)
{
	struct ipu7_psys_pdata *pdata = psys->adev->pdata;

	return pdata->base;
}

static void psys_take_reply(struct psys *psys, const void *message)
{
	const struct ia_gofo_msg_header_ack *reply = message;

	if (reply->header.tlv_header.tlv_type == IPU_MSG_TYPE_TASK_DONE) {
		psys_graph_task_done(psys, message);
	} else if (psys->awaited_token &&
		   reply->header.user_token == psys->awaited_token) {
		memcpy(psys->reply, message, sizeof(psys->reply));
		psys->awaited_token = 0;
		complete(&psys->replied);
	} else {
		dev_err_ratelimited(psys->dev,
				    "stray reply of type %u, error group %u code %u\n",
				    reply->header.tlv_header.tlv_type,
				    reply->err.err_group, reply->err.err_code);
	}
}

static void psys_take_replies(struct psys *psys)
{
	const int queue = FWPS_MSG_ABI_OUT_ACK_QUEUE_ID;
	unsigned int i;
	void *message;

	for (i = 0; psys->running && i < PSYS_REPLY_SLOTS; i++) {
		message = ipu7_syscom_get_token(&psys->syscom, queue);
		if (!message)
			break;
		psys_take_reply(psys, message);
		ipu7_syscom_put_token(&psys->syscom, queue);
	}
}

/* The buttress calls this for ISYS's interrupts too. */
irqreturn_t psys_firmware_interrupt(struct ipu7_bus_device *adev)
{
	struct psys *psys = ipu7_bus_get_drvdata(adev);
	void __iomem *base = psys_registers(psys);
	u32 status;

	guard(spinlock_irqsave)(&psys->irq_lock);
	if (!psys->running)
		return IRQ_HANDLED;

	status = readl(base + IPU_REG_PSYS_TO_SW_IRQ_CNTL_STATUS);
	if (status && status != U32_MAX) {
		writel(status, base + IPU_REG_PSYS_TO_SW_IRQ_CNTL_CLEAR);
		psys_take_replies(psys);
	}

	return IRQ_HANDLED;
}

int psys_firmware_send(struct psys *psys, u8 queue,
		       const struct ia_gofo_msg_header *message)
{
	void *slot;

	if (!psys->running)
		return -EIO;

	slot = ipu7_syscom_get_token(&psys->syscom, queue);
	if (!slot)
		return -EAGAIN;

	memcpy(slot, message, message->tlv_header.tlv_len32 * TLV_ITEM_ALIGNMENT);
	ipu7_syscom_put_token(&psys->syscom, queue);
	ipu_buttress_wakeup_ps_uc(psys->adev->isp);

	return 0;
}

static int psys_power_nodes(struct psys *psys, bool on)
{
	void __iomem *base = psys->adev->isp->base;
	u32 wanted = on ? IPU7_PSYS_DOMAIN_POWER_MASK : 0;
	u32 status;
	int ret;

	writel(wanted, base + BUTTRESS_REG_PS_WORKPOINT_DOMAIN_REQ);
	ret = readl_poll_timeout(base + BUTTRESS_REG_PS_DOMAINS_STATUS, status,
				 (status & (IPU7_PSYS_DOMAIN_POWER_MASK |
					    IPU_PSYS_DOMAIN_POWER_IN_PROGRESS)) == wanted,
				 100, PSYS_NODE_POWER_TIMEOUT_US);
	if (ret)
		dev_err(psys->dev, "the nodes' power is stuck at %#x\n", status);

	return ret;
}

/* However ill the firmware is, it touches no memory once this returns. */
static void psys_halt(struct psys *psys, bool booted)
{
	void __iomem *base = psys->adev->isp->base;
	unsigned int i;

	scoped_guard(spinlock_irq, &psys->irq_lock)
		psys->running = false;
	writel(0, psys_registers(psys) + IPU_REG_PSYS_TO_SW_IRQ_CNTL_ENABLE);

	if (!booted || ipu7_boot_stop_fw(psys->adev))
		writel(UCX_CTL_RESET,
		       base + BUTTRESS_REG_DRV_PS_UCX_CONTROL_STATUS);
	psys_power_nodes(psys, false);

	guard(spinlock_irq)(&psys->irq_lock);
	for (i = 0; i < PSYS_MAX_GRAPHS; i++)
		if (psys->graphs[i])
			psys_graph_lose(psys->graphs[i]);
}

void psys_firmware_halt(struct psys *psys)
{
	if (psys->running)
		psys_halt(psys, true);
}

static bool psys_halt_if_crashed(struct psys *psys)
{
	u32 state = ipu7_boot_get_boot_state(psys->adev);

	if (!IA_GOFO_FW_BOOT_STATE_IS_CRITICAL(state))
		return false;

	dev_err(psys->dev, "critical boot state error %#x\n", state);
	psys_halt(psys, false);

	return true;
}

/* A crash raises no interrupt that the buttress passes on. */
static void psys_watchdog(struct work_struct *work)
{
	struct psys *psys = container_of(work, struct psys, watchdog.work);

	guard(mutex)(&psys->lock);
	if (!psys->running || psys_halt_if_crashed(psys))
		return;

	scoped_guard(spinlock_irq, &psys->irq_lock)
		psys_take_replies(psys);
	schedule_delayed_work(&psys->watchdog, PSYS_WATCHDOG_INTERVAL);
}

/*
 * Leaves the reply in psys->reply. Gives -EINVAL if the firmware refused the
 * command. After any other error the firmware has been halted.
 */
int psys_firmware_call(struct psys *psys, struct ia_gofo_msg_header *command)
{
	const struct ia_gofo_msg_header_ack *reply = (void *)psys->reply;
	u16 type = command->tlv_header.tlv_type;
	int ret;

	if (!psys->running)
		return -EIO;

	/* The reply may come before the doorbell's write returns. */
	scoped_guard(spinlock_irq, &psys->irq_lock) {
		reinit_completion(&psys->replied);
		psys->awaited_token = ++psys->last_token;
		command->user_token = psys->awaited_token;
		ret = psys_firmware_send(psys, FWPS_MSG_ABI_IN_DEV_QUEUE_ID,
					 command);
	}
	if (!ret)
		wait_for_completion_timeout(&psys->replied, PSYS_TIMEOUT);

	scoped_guard(spinlock_irq, &psys->irq_lock) {
		/* The interrupt may have been lost. */
		if (psys->awaited_token)
			psys_take_replies(psys);
		ret = psys->awaited_token ? -ETIMEDOUT : 0;
		psys->awaited_token = 0;
	}
	if (ret) {
		dev_err(psys->dev, "no reply to command %u\n", type);
		psys_halt_if_crashed(psys);
		psys_firmware_halt(psys);
		return ret;
	}

	if (IA_GOFO_MSG_ERR_IS_OK(reply->err))
		return 0;

	dev_err(psys->dev, "command %u refused, error group %u code %u\n", type,
		reply->err.err_group, reply->err.err_code);

	return -EINVAL;
}

static int psys_start(struct psys *psys)
{
	void __iomem *base = psys_registers(psys);
	struct ipu7_msg_dev_open open = {
		.max_graphs = PSYS_MAX_GRAPHS,
		.dev_msg_map = IPU_MSG_DEVICE_OPEN_SEND_RESP |
			       IPU_MSG_DEVICE_OPEN_SEND_IRQ,
	};
	int ret;

	if (!ipu_buttress_auth_done(psys->adev->isp)) {
		dev_err(psys->dev, "the firmware is not authenticated\n");
		return -EIO;
	}

	ret = psys_power_nodes(psys, true);
	if (!ret)
		ret = ipu7_boot_start_fw(psys->adev);
	if (ret) {
		psys_halt(psys, false);
		return -EIO;
	}

	scoped_guard(spinlock_irq, &psys->irq_lock)
		psys->running = true;
	writel(IRQ_FROM_LOCAL_FW, base + IPU_REG_PSYS_TO_SW_IRQ_CNTL_CLEAR);
	writel(IRQ_FROM_LOCAL_FW, base + IPU_REG_PSYS_TO_SW_IRQ_CNTL_MASK);
	writel(IRQ_FROM_LOCAL_FW, base + IPU_REG_PSYS_TO_SW_IRQ_CNTL_ENABLE);

	psys_set_tlv(&open.header.tlv_header, IPU_MSG_TYPE_DEV_OPEN,
		     sizeof(open));
	ret = psys_firmware_call(psys, &open.header);
	if (!ret)
		schedule_delayed_work(&psys->watchdog, PSYS_WATCHDOG_INTERVAL);
	else
		psys_firmware_halt(psys);

	return ret;
}

static void psys_stop(struct psys *psys)
{
	struct ipu7_msg_dev_close close = {
		.dev_msg_map = IPU_MSG_DEVICE_CLOSE_SEND_RESP |
			       IPU_MSG_DEVICE_CLOSE_SEND_IRQ,
	};

	psys_set_tlv(&close.header.tlv_header, IPU_MSG_TYPE_DEV_CLOSE,
		     sizeof(close));
	psys_firmware_call(psys, &close.header);
	psys_firmware_halt(psys);
}

static void psys_power_down(struct psys *psys)
{
	ipu7_boot_release_boot_config(psys->adev);
	if (psys->config)
		ipu7_dma_free(psys->adev, sizeof(struct ipu7_psys_config),
			      psys->config, psys->config_iova, 0);
	psys->config = NULL;
	pm_runtime_put_sync(psys->dev);
}

static int psys_power_up(struct psys *psys)
{
	u32 megahertz;
	int ret;

	ret = pm_runtime_resume_and_get(psys->dev);
	if (ret)
		return ret;

	psys->adev->syscom = &psys->syscom;
	psys->config = ipu7_dma_alloc(psys->adev,
				      sizeof(struct ipu7_psys_config),
				      &psys->config_iova, GFP_KERNEL, 0);
	ret = psys->config ? 0 : -ENOMEM;
	if (!ret)
		ret = ipu_buttress_get_psys_freq(psys->adev->isp, &megahertz);
	if (!ret)
		ret = ipu7_boot_init_boot_config(psys->adev, psys->queues,
						 ARRAY_SIZE(psys->queues),
						 megahertz, psys->config_iova,
						 1);
	if (ret) {
		psys_power_down(psys);
		return ret;
	}

	/* The helper flushes before it has described the queues. */
	clflush_cache_range(psys->adev->boot_config,
			    psys->adev->boot_config_size);

	return 0;
}

/* Also starts a firmware again that failed under other graphs. */
int psys_firmware_get(struct psys *psys)
{
	int ret = psys->users ? 0 : psys_power_up(psys);

	if (ret)
		return ret;

	psys->users++;
	ret = psys->running ? 0 : psys_start(psys);
	if (ret)
		psys_firmware_put(psys);

	return ret;
}

void psys_firmware_put(struct psys *psys)
{
	if (--psys->users)
		return;

	psys_stop(psys);
	psys_power_down(psys);
}

static void psys_size_queue(struct psys *psys, int queue, u16 slots, u16 size)
{
	psys->queues[queue].max_capacity = slots;
	psys->queues[queue].token_size_in_bytes = size;
}

void psys_firmware_init(struct psys *psys)
{
	int queue;

	mutex_init(&psys->lock);
	spin_lock_init(&psys->irq_lock);
	init_completion(&psys->replied);
	INIT_DELAYED_WORK(&psys->watchdog, psys_watchdog);

	psys->syscom.num_output_queues = FWPS_MSG_ABI_MAX_OUTPUT_QUEUES;
	psys->syscom.num_input_queues = FWPS_MSG_ABI_MAX_INPUT_QUEUES;
	psys->syscom.queue_configs = psys->queues;
	psys_size_queue(psys, FWPS_MSG_ABI_OUT_ACK_QUEUE_ID, PSYS_REPLY_SLOTS,
			FWPS_MSG_FW2HOST_MAX_SIZE);
	psys_size_queue(psys, FWPS_MSG_ABI_OUT_LOG_QUEUE_ID, PSYS_COMMAND_SLOTS,
			FWPS_MSG_FW2HOST_MAX_SIZE);
	psys_size_queue(psys, FWPS_MSG_ABI_IN_DEV_QUEUE_ID, PSYS_COMMAND_SLOTS,
			FWPS_MSG_HOST2FW_MAX_SIZE);
	/* One slot of a queue always stays empty. */
	for (queue = FWPS_MSG_ABI_IN_FIRST_TASK_QUEUE_ID;
	     queue <= FWPS_MSG_ABI_IN_LAST_TASK_QUEUE_ID; queue++)
		psys_size_queue(psys, queue, IPU7_PSYS_MAX_TASKS + 1,
				sizeof(struct ia_gofo_msg_indirect));
}
