"""A vision task that finds an orange ball, and publishes its centre as fractions of the picture's width and height."""

import struct

import numpy as np

import mpsd

with mpsd.task() as task:
    for picture in task:
        blue = picture.array[:, :, 0]
        red = picture.array[:, :, 2]
        rows, columns = np.nonzero((red > 180) & (blue < 90))
        if rows.size > 0:
            x = (columns.mean() + 0.5) / picture.width
            y = (rows.mean() + 0.5) / picture.height
            task.publish(struct.pack("dd", x, y))
