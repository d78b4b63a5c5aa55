cmake_minimum_required(VERSION 3.16)
project(minimal-firmware LANGUAGES C)

find_package(ipuemu REQUIRED)
ipuemu_add_firmware(minimal minimal.c)
