// SPDX-License-Identifier: GPL-2.0
/* The IPU7's processing system: binding, power management and the node. */

#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/pm_runtime.h>
#include <linux/slab.h>

#include "ipu7-mmu.h"
#include "psys.h"

static const struct ipu7_auxdrv_data psys_handlers = {
	.isr = psys_firmware_interrupt,
};

static void psys_free(struct kref *ref)
{
	kfree(container_of(ref, struct psys, ref));
}

/* Open files outlive the device. */
void psys_put(struct psys *psys)
{
	kref_put(&psys->ref, psys_free);
}

/* The buttress's handler reads these without a lock. */
static void psys_set_handlers(struct ipu7_bus_device *adev, bool present)
{
	struct device_driver *driver = adev->auxdev.dev.driver;

	disable_irq(adev->isp->pdev->irq);
	adev->auxdrv = present ? to_auxiliary_drv(driver) : NULL;
	adev->auxdrv_data = present ? &psys_handlers : NULL;
	enable_irq(adev->isp->pdev->irq);
}

/* The MMUs forget all with their power, and the CSE needs them too. */
static int psys_runtime_resume(struct device *dev)
{
	return ipu7_mmu_hw_init(to_ipu7_bus_device(dev)->mmu);
}

static int psys_runtime_suspend(struct device *dev)
{
	ipu7_mmu_hw_cleanup(to_ipu7_bus_device(dev)->mmu);

	return 0;
}

static int psys_probe(struct auxiliary_device *auxdev,
		      const struct auxiliary_device_id *id)
{
	struct ipu7_bus_device *adev = auxdev_to_adev(auxdev);
	struct device *dev = &auxdev->dev;
	struct psys *psys;
	int ret;

	if (!adev->isp->ipu7_bus_ready_to_probe)
		return -EPROBE_DEFER;

	/* The PCI driver frees our MMU before it removes us, so leave first. */
	if (!device_link_add(dev, &adev->isp->pdev->dev,
			     DL_FLAG_AUTOREMOVE_CONSUMER))
		return -EINVAL;

	/* If PSYS is on already, no resume will set it up. */
	if (pm_runtime_get_if_active(dev) > 0) {
		ret = psys_runtime_resume(dev);
		pm_runtime_put_sync(dev);
		if (ret)
			return ret;
	}

	psys = kzalloc_obj(*psys);
	if (!psys)
		return -ENOMEM;

	kref_init(&psys->ref);
	mutex_init(&psys->files_lock);
	INIT_LIST_HEAD(&psys->files);
	psys->adev = adev;
	psys->dev = dev;
	psys_firmware_init(psys);
	dev_set_drvdata(dev, psys);
	psys_set_handlers(adev, true);

	psys->node.minor = MISC_DYNAMIC_MINOR;
	psys->node.name = "ipu7-psys0";
	psys->node.fops = &psys_file_operations;
	psys->node.parent = dev;
	ret = misc_register(&psys->node);
	if (ret) {
		psys_set_handlers(adev, false);
		psys_put(psys);
	}

	return ret;
}

static void psys_remove(struct auxiliary_device *auxdev)
{
	struct psys *psys = dev_get_drvdata(&auxdev->dev);
	struct psys_file *file;

	misc_deregister(&psys->node);

	mutex_lock(&psys->files_lock);
	list_for_each_entry(file, &psys->files, link)
		psys_file_revoke(file);
	mutex_unlock(&psys->files_lock);

	cancel_delayed_work_sync(&psys->watchdog);
	psys_set_handlers(psys->adev, false);
	ipu7_mmu_hw_cleanup(psys->adev->mmu);
	psys_put(psys);
}

/* An open graph lives in the firmware, which does not survive a sleep. */
static int psys_suspend(struct device *dev)
{
	struct psys *psys = dev_get_drvdata(dev);

	guard(mutex)(&psys->lock);

	return psys->users ? -EBUSY : 0;
}

static const struct dev_pm_ops psys_pm_ops = {
	SYSTEM_SLEEP_PM_OPS(psys_suspend, NULL)
	RUNTIME_PM_OPS(psys_runtime_suspend, psys_runtime_resume, NULL)
};

static const struct auxiliary_device_id psys_ids[] = {
	{ .name = "intel_ipu7.psys" },
	{ }
};
MODULE_DEVICE_TABLE(auxiliary, psys_ids);

static struct auxiliary_driver psys_driver = {
	.name = IPU_PSYS_NAME,
	.probe = psys_probe,
	.remove = psys_remove,
	.id_table = psys_ids,
	.driver.pm = pm_ptr(&psys_pm_ops),
};
module_auxiliary_driver(psys_driver);

MODULE_DESCRIPTION("Intel IPU7 processing system driver, from ipuemu");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS("DMA_BUF");
MODULE_IMPORT_NS("INTEL_IPU7");
